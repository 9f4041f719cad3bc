//! A certificate authority for one robot, and the certificates by which its hosts know each other.
//!
//! They never expire and are valid from 1975 on, because a Pi has no clock of its own.

use std::fs;
use std::path::Path;

use ethogram_middleware::files::Diagnostic;
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair, KeyUsagePurpose,
};

use super::disk::{cannot, write_file};

pub(super) struct Authority {
    issuer: Issuer<'static, KeyPair>,
    certificate: String,
}

fn refused(error: rcgen::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot make a certificate: {error}"))
}

impl Authority {
    /// The one that is kept in `folder`, or a new one there. Keeping it lets one host be deployed
    /// again while the others run on.
    pub(super) fn open(folder: &Path) -> Result<Self, Diagnostic> {
        let path = folder.join("authority.key");
        if !path.exists() {
            write_file(&path, KeyPair::generate().map_err(refused)?.serialize_pem().as_bytes(), 0o600)?;
        }
        let text = fs::read_to_string(&path).map_err(|error| cannot("read", &path, &error))?;
        let key = KeyPair::from_pem(&text).map_err(|error| {
            Diagnostic::new(format!("`{}` is not a key: {error}", path.display()))
                .help("restore it, or delete it and deploy to every host again")
        })?;
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, "Ethogram robot authority");
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let certificate = params.self_signed(&key).map_err(refused)?.pem();
        Ok(Self { issuer: Issuer::new(params, key), certificate })
    }

    /// Writes `zenoh.json5` and `tls/` in `folder`. Only a holder with an `address` can be a listener.
    pub(super) fn issue(&self, folder: &Path, holder: &str, address: Option<&str>) -> Result<(), Diagnostic> {
        let names = address.into_iter().flat_map(|address| [address, "localhost", "127.0.0.1"]).map(String::from);
        let mut params = CertificateParams::new(names.collect::<Vec<_>>()).map_err(refused)?;
        params.distinguished_name.push(DnType::CommonName, holder);
        params.use_authority_key_identifier_extension = true;
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        params.extended_key_usages.extend(address.map(|_| ExtendedKeyUsagePurpose::ServerAuth));
        let key = KeyPair::generate().map_err(refused)?;
        let certificate = params.signed_by(&key, &self.issuer).map_err(refused)?;
        write_file(&folder.join("tls/authority.pem"), self.certificate.as_bytes(), 0o644)?;
        write_file(&folder.join("tls/own.pem"), certificate.pem().as_bytes(), 0o644)?;
        write_file(&folder.join("tls/own.key"), key.serialize_pem().as_bytes(), 0o600)?;
        write_file(&folder.join("zenoh.json5"), include_bytes!("templates/zenoh.json5"), 0o644)
    }
}
