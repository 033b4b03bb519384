//! Certificates and keys, from PEM files.

use std::path::Path;
use std::sync::Arc;

use flipsieve_diagnostics::{Result, Source, diagnostic};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{RootCertStore, ServerConfig};
use ureq::tls::{Certificate, RootCerts, TlsConfig};

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but it builds in seconds")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let source = Source::read(path, "a PEM file of certificates")?;
    let all: Option<Vec<_>> =
        CertificateDer::pem_slice_iter(source.text().as_bytes()).map(|found| found.ok()).collect();
    let is_sound = |certificate: &CertificateDer<'_>| RootCertStore::empty().add(certificate.clone()).is_ok();
    all.filter(|all| all.iter().any(is_sound)).ok_or_else(|| {
        diagnostic!("`{}` holds no certificate that can be read", path.display())
            .help("give a PEM file, with a line `-----BEGIN CERTIFICATE-----`")
    })
}

/// Trusts those in `ca_file`, or else the public authorities.
pub fn for_client(ca_file: Option<&Path>) -> Result<TlsConfig> {
    let own = ca_file.map(certificates).transpose()?;
    let roots = own.map_or(RootCerts::WebPki, |own| {
        RootCerts::from(own.iter().map(|certificate| Certificate::from_der(certificate).to_owned()))
    });
    Ok(TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(provider()).build())
}

pub fn for_server(certificate: &Path, key: &Path) -> Result<Arc<ServerConfig>> {
    let (chain, source) = (certificates(certificate)?, Source::read(key, "a private key in PEM")?);
    let private = PrivateKeyDer::from_pem_slice(source.text().as_bytes()).map_err(|_| {
        diagnostic!("`{}` holds no private key that can be read", key.display())
            .help("give a PEM file with no passphrase; `openssl pkey -in OLD -out NEW` takes one off")
    })?;
    let config = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, private));
    config.map(Arc::new).map_err(|error| {
        diagnostic!("cannot use `{}` with `{}`: {error}", key.display(), certificate.display())
            .help("give the key that the file's first certificate was made for")
    })
}
