//! Questions about one X.509 certificate, of any version.

use rustls::CertificateError;
use rustls::pki_types::{
    CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime,
};
use x509_cert::certificate::{CertificateInner, Raw};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::oid::db::rfc5280::ID_KP_SERVER_AUTH;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{
    BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName,
};

use super::constraints;

pub(super) type Algorithms = &'static [&'static dyn SignatureVerificationAlgorithm];

/// Parsed as leniently as OpenSSL does, which takes a serial number of any length.
#[derive(PartialEq)]
pub(super) struct Certificate(CertificateInner<Raw>);

/// Where a certificate names a host.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Naming {
    AlternativeName,
    CommonName,
}

impl Certificate {
    pub fn parse(der: &CertificateDer) -> Result<Self, CertificateError> {
        CertificateInner::from_der(der).map(Self).map_err(|_| CertificateError::BadEncoding)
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
        let signed = &other.0.tbs_certificate;
        let signature = other.0.signature.raw_bytes();
        signed.issuer == self.0.tbs_certificate.subject
            && signed.to_der().is_ok_and(|bytes| self.has_signed(&bytes, signature, algorithms))
    }

    pub fn is_authority(&self) -> bool {
        matches!(self.0.tbs_certificate.get::<BasicConstraints>(), Ok(Some((_, is))) if is.ca)
    }

    /// Whether it is an authority that may have this many others below it.
    pub fn may_issue(&self, authorities_below: usize) -> bool {
        self.is_authority() && self.allows_issuing(authorities_below)
    }

    /// Whether neither its path length nor its key usage speaks against that.
    pub fn allows_issuing(&self, authorities_below: usize) -> bool {
        let fields = &self.0.tbs_certificate;
        let basic = fields.get::<BasicConstraints>().ok().flatten();
        let most_below = basic.and_then(|(_, basic)| basic.path_len_constraint);
        most_below.is_none_or(|most| authorities_below <= most.into())
            && fields.get::<KeyUsage>().is_ok_and(|usage| usage.is_none_or(|u| u.1.key_cert_sign()))
    }

    /// Whether nothing in it speaks against its use in a server's chain.
    pub fn may_serve(&self) -> bool {
        let fields = &self.0.tbs_certificate;
        let understood = [
            BasicConstraints::OID,
            ExtendedKeyUsage::OID,
            KeyUsage::OID,
            NameConstraints::OID,
            SubjectAltName::OID,
        ];
        let mut critical = fields.extensions.iter().flatten().filter(|one| one.critical);
        let allows_servers = |(_, uses): (_, ExtendedKeyUsage)| uses.0.contains(&ID_KP_SERVER_AUTH);
        critical.all(|extension| understood.contains(&extension.extn_id))
            && fields.get::<ExtendedKeyUsage>().is_ok_and(|uses| uses.is_none_or(allows_servers))
    }

    /// By OpenSSL's rule for a server's own key.
    pub fn has_key_for_tls(&self) -> bool {
        let fits = |(_, it): (_, KeyUsage)| {
            it.digital_signature() || it.key_encipherment() || it.key_agreement()
        };
        self.0.tbs_certificate.get::<KeyUsage>().is_ok_and(|usage| usage.is_none_or(fits))
    }

    pub fn limits_names(&self) -> bool {
        !matches!(self.0.tbs_certificate.get::<NameConstraints>(), Ok(None))
    }

    /// Whether its name constraints let it vouch for `host`, or for a server whose name is not checked.
    pub fn may_vouch_for(&self, host: Option<&ServerName>) -> bool {
        let limits = self.0.tbs_certificate.get::<NameConstraints>();
        limits
            .is_ok_and(|limits| limits.is_none_or(|(_, limits)| constraints::allow(&limits, host)))
    }

    /// By libpq's rule: the common name counts where there is no alternative name of the host's kind.
    pub fn naming_of(&self, host: &ServerName) -> Option<Naming> {
        let alternatives = self.0.tbs_certificate.get::<SubjectAltName>().ok()?;
        let is_address = matches!(host, ServerName::IpAddress(_));
        let mut names = Vec::new();
        let mut has_own_kind = false;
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
        let host = host.to_str();
        let parent = host.split_once('.').filter(|_| !is_address).map(|(_, parent)| parent);
        let is_host = |name: &String| match name.strip_prefix("*.") {
            Some(domain) => parent.is_some_and(|parent| parent.eq_ignore_ascii_case(domain)),
            None => name.eq_ignore_ascii_case(&host),
        };
        if names.iter().any(is_host) {
            return Some(Naming::AlternativeName);
        }
        let common_name = self.common_name().filter(|_| !has_own_kind);
        common_name.filter(is_host).map(|_| Naming::CommonName)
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
