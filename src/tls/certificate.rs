//! Questions about one X.509 certificate, of any version.

use rustls::CertificateError;
use rustls::pki_types::{
    CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime,
};
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{BasicConstraints, KeyUsage, NameConstraints, SubjectAltName};

pub(super) type Algorithms = &'static [&'static dyn SignatureVerificationAlgorithm];

#[derive(PartialEq)]
pub(super) struct Certificate(x509_cert::Certificate);

impl Certificate {
    pub fn parse(der: &CertificateDer) -> Result<Self, CertificateError> {
        x509_cert::Certificate::from_der(der).map(Self).map_err(|_| CertificateError::BadEncoding)
    }

    pub fn is_version_1(&self) -> bool {
        self.0.tbs_certificate.version == x509_cert::Version::V1
    }

    pub fn public_key(&self) -> SubjectPublicKeyInfoDer<'static> {
        self.0.tbs_certificate.subject_public_key_info.to_der().unwrap_or_default().into()
    }

    pub fn check_dates(&self, now: UnixTime) -> Result<(), CertificateError> {
        let validity = self.0.tbs_certificate.validity;
        if now.as_secs() < validity.not_before.to_unix_duration().as_secs() {
            return Err(CertificateError::NotValidYet);
        }
        if now.as_secs() > validity.not_after.to_unix_duration().as_secs() {
            return Err(CertificateError::Expired);
        }
        Ok(())
    }

    pub fn has_signed(&self, message: &[u8], signature: &[u8], algorithms: Algorithms) -> bool {
        webpki::RawPublicKeyEntity::try_from(&self.public_key()).is_ok_and(|key| {
            algorithms.iter().any(|&way| key.verify_signature(way, message, signature).is_ok())
        })
    }

    pub fn has_issued(&self, other: &Self, algorithms: Algorithms) -> bool {
        let (signed, signature) = (&other.0.tbs_certificate, other.0.signature.raw_bytes());
        signed.issuer == self.0.tbs_certificate.subject
            && signed.to_der().is_ok_and(|bytes| self.has_signed(&bytes, signature, algorithms))
    }

    /// Whether it is an authority that may have this many others below it. One that is limited to
    /// some names is not, as those limits are not checked here.
    pub fn may_issue(&self, authorities_below: usize) -> bool {
        let fields = &self.0.tbs_certificate;
        let is_authority =
            fields.get::<BasicConstraints>().ok().flatten().is_some_and(|(_, is)| {
                is.ca && is.path_len_constraint.is_none_or(|most| authorities_below <= most.into())
            });
        is_authority
            && fields.get::<KeyUsage>().is_ok_and(|usage| usage.is_none_or(|u| u.1.key_cert_sign()))
            && matches!(fields.get::<NameConstraints>(), Ok(None))
    }

    /// By libpq's rule: the common name counts where there is no alternative name of the host's kind.
    pub fn is_for(&self, host: &ServerName) -> bool {
        let Ok(alternatives) = self.0.tbs_certificate.get::<SubjectAltName>() else { return false };
        let is_address = matches!(host, ServerName::IpAddress(_));
        let (mut names, mut has_own_kind) = (Vec::new(), false);
        for alternative in alternatives.into_iter().flat_map(|(_, names)| names.0) {
            match alternative {
                GeneralName::DnsName(name) => {
                    has_own_kind |= !is_address;
                    names.push(name.to_string());
                }
                GeneralName::IpAddress(bytes) => {
                    has_own_kind |= is_address;
                    names.extend(address_text(bytes.as_bytes()));
                }
                _ => {}
            }
        }
        if !has_own_kind {
            names.extend(self.common_name());
        }
        let host = host.to_str();
        let parent = host.split_once('.').filter(|_| !is_address).map(|(_, parent)| parent);
        names.iter().any(|name| match name.strip_prefix("*.") {
            Some(domain) => parent.is_some_and(|parent| parent.eq_ignore_ascii_case(domain)),
            None => name.eq_ignore_ascii_case(&host),
        })
    }

    fn common_name(&self) -> Option<String> {
        let mut parts = self.0.tbs_certificate.subject.0.iter().flat_map(|part| part.0.iter());
        String::from_utf8(parts.find(|part| part.oid == COMMON_NAME)?.value.value().into()).ok()
    }
}

fn address_text(bytes: &[u8]) -> Option<String> {
    let short = <[u8; 4]>::try_from(bytes).map(std::net::IpAddr::from);
    let address = short.or_else(|_| <[u8; 16]>::try_from(bytes).map(std::net::IpAddr::from));
    address.ok().map(|address| address.to_string())
}
