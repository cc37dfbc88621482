//! TLS settings for outgoing connections.

mod certificate;
mod constraints;
mod verifier;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use rustls::client::WantsClientCert;
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, ConfigBuilder, RootCertStore};

use verifier::Verifier;

/// Whose certificates are accepted.
#[derive(Debug, PartialEq)]
pub(crate) enum Trust {
    /// The connection is encrypted, but the peer is not checked.
    Anyone,
    /// Those for the host's name that one of the system's roots vouches for.
    System,
    /// Those that a root in this PEM file vouches for.
    File { roots: PathBuf, checks_name: bool },
}

/// The PEM files by which a client proves who it is.
pub(crate) struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

pub(crate) fn config(trust: &Trust, identity: Option<&Identity>) -> anyhow::Result<ClientConfig> {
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
    let verifier = match trust {
        Trust::System => {
            let mut store = RootCertStore::empty();
            store.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            return Ok(builder.with_root_certificates(store));
        }
        Trust::Anyone => Verifier { algorithms, roots: None, checks_name: false },
        Trust::File { roots, checks_name } => {
            Verifier { algorithms, roots: Some(certificates(roots)?), checks_name: *checks_name }
        }
    };
    Ok(builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)))
}

fn certificates(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let read = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let certificates = read.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(!certificates.is_empty(), "{} holds no certificate", path.display());
    Ok(certificates)
}
