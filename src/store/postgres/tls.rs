//! TLS to PostgreSQL, in libpq's modes. rustls checks the certificates.

use std::error::Error as _;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WantsClientCert, verify_server_cert_signed_by_trust_anchor};
use rustls::crypto::{self, WebPkiSupportedAlgorithms, aws_lc_rs};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{
    CertificateDer, PrivateKeyDer, ServerName, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::{
    CertificateError, ClientConfig, ConfigBuilder, DigitallySignedStruct, Error, RootCertStore,
    SignatureScheme,
};

/// Whose certificates are accepted.
#[derive(Debug, PartialEq)]
pub(super) enum Trust {
    /// The connection is encrypted, but the peer is not checked.
    Anyone,
    /// Those for the host's name that one of the system's roots vouches for.
    System,
    /// Those that a root in this PEM file vouches for.
    File { roots: PathBuf, checks_name: bool },
}

/// The PEM files by which a client proves who it is.
pub(super) struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

pub(super) fn config(trust: &Trust, identity: Option<&Identity>) -> anyhow::Result<ClientConfig> {
    let builder = trusting(trust)?;
    let Some(Identity { certificate, key }) = identity else {
        return Ok(builder.with_no_client_auth());
    };
    let unreadable = || format!("cannot read an unencrypted private key from {}", key.display());
    let key = PrivateKeyDer::from_pem_file(key).with_context(unreadable)?;
    // The usual call refuses the version 1 certificates that `openssl x509 -req` writes.
    let key = builder.crypto_provider().key_provider.load_private_key(key)?;
    let certified = rustls::sign::CertifiedKey::new(certificates(certificate)?, key);
    let resolver = rustls::sign::SingleCertAndKey::from(certified);
    Ok(builder.with_client_cert_resolver(Arc::new(resolver)))
}

fn trusting(trust: &Trust) -> anyhow::Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let provider = aws_lc_rs::default_provider();
    let algorithms = provider.signature_verification_algorithms;
    let builder = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?;
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(match trust {
        Trust::Anyone => Vec::new(),
        Trust::System => rustls_native_certs::load_native_certs().certs,
        Trust::File { roots, .. } => certificates(roots)?,
    });
    let roots = match trust {
        Trust::Anyone => None,
        Trust::File { checks_name: false, .. } => Some(store),
        Trust::File { .. } | Trust::System => return Ok(builder.with_root_certificates(store)),
    };
    let verifier = WithoutName { algorithms, roots };
    Ok(builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)))
}

fn certificates(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let read = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let certificates = read.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(!certificates.is_empty(), "{} holds no certificate", path.display());
    Ok(certificates)
}

/// What to do about a server's certificate that was refused.
pub(super) fn advice(error: &tokio_postgres::Error) -> Option<&'static str> {
    let cause = error.source()?.downcast_ref::<std::io::Error>()?.get_ref()?;
    let Error::InvalidCertificate(refusal) = cause.downcast_ref()? else { return None };
    Some(match refusal {
        CertificateError::NotValidForNameContext { presented, .. } if !presented.is_empty() => {
            "connect by a name that the certificate has, or use sslmode=verify-ca with sslrootcert"
        }
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            "set sslrootcert to a file with the certificate of its issuer, or its own if it is self-signed"
        }
        CertificateError::Expired
        | CertificateError::ExpiredContext { .. }
        | CertificateError::NotValidYetContext { .. } => "renew the certificate, or set the clock",
        _ => {
            "reissue the server's certificate, under an issuer that may vouch for its host, with the \
             extensions subjectAltName=DNS:HOST and basicConstraints=CA:FALSE (give each to `openssl \
             req` with -addext, or put them in the -extfile of `openssl x509`)"
        }
    })
}

/// rustls's check of the chain, without that of the name. With no `roots`, any certificate will do.
#[derive(Debug)]
struct WithoutName {
    algorithms: WebPkiSupportedAlgorithms,
    roots: Option<RootCertStore>,
}

impl ServerCertVerifier for WithoutName {
    fn verify_server_cert(
        &self,
        server: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Some(roots) = &self.roots {
            let server = server.try_into()?;
            verify_server_cert_signed_by_trust_anchor(
                &server,
                roots,
                chain,
                now,
                self.algorithms.all,
            )?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(server)?;
        let key = webpki::RawPublicKeyEntity::try_from(&key)
            .map_err(|_| CertificateError::BadEncoding)?;
        let of_scheme =
            self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let mut ways = of_scheme.flat_map(|(_, ways)| *ways);
        if !ways.any(|&way| key.verify_signature(way, message, signed.signature()).is_ok()) {
            return Err(CertificateError::BadSignature.into());
        }
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature_with_raw_key(
            message,
            &public_key(server)?,
            signed,
            &self.algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// Of a certificate of any version, which webpki reads only as a root. Otherwise `sslmode=prefer`
/// would go on in plain text with one of version 1, as PostgreSQL's manual makes them.
fn public_key(server: &CertificateDer) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let root =
        webpki::anchor_from_trusted_cert(server).map_err(|_| CertificateError::BadEncoding)?;
    let key = &*root.subject_public_key_info;
    // A root's key lacks the head of its DER sequence.
    let head: &[u8] = match (key.len() as u16).to_be_bytes() {
        [0, low @ ..0x80] => &[0x30, low],
        [0, low] => &[0x30, 0x81, low],
        [high, low] => &[0x30, 0x82, high, low],
    };
    Ok([head, key].concat().into())
}
