//! Checking a server against a private root, or not at all.
//!
//! rustls keeps to the rules of the public web. PostgreSQL's manual makes certificates that break
//! them: of version 1, with the host in the common name, or an authority's own used by the server.
//! rustls checks every chain that it can, and [`Verifier::follow_issuers`] only what it cannot.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use super::certificate::{Certificate, Naming};

const MAX_INTERMEDIATES: usize = 6;

#[derive(Debug)]
pub(super) struct Verifier {
    pub algorithms: WebPkiSupportedAlgorithms,
    /// `None` accepts any certificate.
    pub roots: Option<Vec<CertificateDer<'static>>>,
    pub checks_name: bool,
}

impl Verifier {
    /// Looks for a chain up to a root in which all may vouch for `host`.
    fn follow_issuers(
        &self,
        server: &Certificate,
        host: Option<&ServerName>,
        intermediates: &[CertificateDer],
        roots: &[CertificateDer],
        now: UnixTime,
    ) -> Result<(), CertificateError> {
        let current = |all: &[CertificateDer]| -> Vec<Certificate> {
            let parsed = all.iter().filter_map(|der| Certificate::parse(der).ok());
            let usable = parsed.filter(|one| one.may_serve() && one.may_vouch_for(host));
            usable.filter(|one| one.check_dates(now).is_ok()).collect()
        };
        if !server.may_serve() {
            return Err(CertificateError::InvalidPurpose);
        }
        let intermediates = current(intermediates);
        let roots = current(roots);
        let mut last = server;
        for below in 0..=MAX_INTERMEDIATES {
            let has_issued = |issuer: &Certificate| issuer.has_issued(last, self.algorithms.all);
            let is_root = |root: &Certificate| root.is_version_1() || root.may_issue(below);
            if roots.iter().any(|root| is_root(root) && has_issued(root)) {
                return Ok(());
            }
            let issuer = intermediates.iter().find(|one| one.may_issue(below) && has_issued(one));
            last = issuer.ok_or(CertificateError::UnknownIssuer)?;
        }
        Err(CertificateError::UnknownIssuer)
    }

    /// rustls reads no key usage, and nothing of a root but its name and key. OpenSSL does.
    fn check_issuers_limits(
        &self,
        server: &CertificateDer,
        intermediates: &[CertificateDer],
        roots: &[CertificateDer],
        now: UnixTime,
    ) -> Result<(), CertificateError> {
        let (roots, anchors): (Vec<_>, Vec<_>) = roots
            .iter()
            .filter_map(|der| Some((der, webpki::anchor_from_trusted_cert(der).ok()?)))
            .unzip();
        let allows = |der: &CertificateDer, below| {
            Certificate::parse(der)
                .is_ok_and(|it| it.allows_issuing(below) && it.check_dates(now).is_ok())
        };
        let check = |path: &webpki::VerifiedPath| {
            let root = anchors.iter().position(|anchor| std::ptr::eq(anchor, path.anchor()));
            let issuers = path.intermediate_certificates().map(webpki::Cert::der);
            let mut issuers = issuers.chain(root.map(|at| roots[at].clone())).enumerate();
            let is_sound = root.is_some() && issuers.all(|(below, der)| allows(&der, below));
            is_sound.then_some(()).ok_or(webpki::Error::UnknownIssuer)
        };
        let server =
            webpki::EndEntityCert::try_from(server).map_err(|_| CertificateError::BadEncoding)?;
        let usage = webpki::KeyUsage::server_auth();
        let path = server.verify_for_usage(
            self.algorithms.all,
            &anchors,
            intermediates,
            now,
            usage,
            None,
            Some(&check),
        );
        path.map(drop).map_err(|_| CertificateError::UnknownIssuer)
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        der: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        let server = Certificate::parse(der)?;
        server.check_dates(now)?;
        let naming = server.naming_of(host);
        let checked_host = self.checks_name.then_some(host);
        if roots.contains(der) {
            // The user has named this very certificate.
        } else if !server.has_key_for_tls() {
            return Err(CertificateError::InvalidPurpose.into());
        } else if server.is_version_1() || server.is_authority() {
            self.follow_issuers(&server, checked_host, intermediates, roots, now)?;
        } else {
            let mut store = RootCertStore::empty();
            store.add_parsable_certificates(roots.iter().cloned());
            let parsed = der.try_into()?;
            let algorithms = self.algorithms.all;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &store,
                intermediates,
                now,
                algorithms,
            )?;
            self.check_issuers_limits(der, intermediates, roots, now)?;
            let limits_names = |der| Certificate::parse(der).map_or(true, |one| one.limits_names());
            if self.checks_name
                && naming == Some(Naming::CommonName)
                && roots.iter().chain(intermediates).any(limits_names)
            {
                self.follow_issuers(&server, checked_host, intermediates, roots, now)?;
            }
        }
        if self.checks_name && naming.is_none() {
            return Err(CertificateError::NotValidForName.into());
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let scheme = self.algorithms.mapping.iter().find(|(scheme, _)| *scheme == signed.scheme);
        let algorithms = scheme.map(|(_, algorithms)| *algorithms).unwrap_or_default();
        if !Certificate::parse(der)?.has_signed(message, signed.signature(), algorithms) {
            return Err(CertificateError::BadSignature.into());
        }
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = Certificate::parse(der)?.public_key();
        crypto::verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
