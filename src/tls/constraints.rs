//! An authority's name constraints, applied to the host that we connect to.
//!
//! webpki applies them to alternative names only, and offers no way to apply them to another name.

use std::net::IpAddr;

use rustls::pki_types::ServerName;
use x509_cert::ext::pkix::NameConstraints;
use x509_cert::ext::pkix::constraints::name::GeneralSubtrees;
use x509_cert::ext::pkix::name::GeneralName;

/// A limit on subjects cannot be checked here, so it allows nothing.
pub(super) fn allow(limits: &NameConstraints, host: Option<&ServerName>) -> bool {
    let permitted = bases(&limits.permitted_subtrees);
    let excluded = bases(&limits.excluded_subtrees);
    if permitted.iter().chain(&excluded).any(|base| matches!(base, GeneralName::DirectoryName(_))) {
        return false;
    }
    let Some(host) = host else { return true };
    let is_of_hosts =
        |base: &&GeneralName| matches!(base, GeneralName::DnsName(_) | GeneralName::IpAddress(_));
    let has_host = |base: &&GeneralName| contains(base, host);
    let is_permitted = !permitted.iter().any(is_of_hosts) || permitted.iter().any(has_host);
    is_permitted && !excluded.iter().any(has_host)
}

fn bases(subtrees: &Option<GeneralSubtrees>) -> Vec<&GeneralName> {
    subtrees.iter().flatten().map(|subtree| &subtree.base).collect()
}

fn contains(base: &GeneralName, host: &ServerName) -> bool {
    match (base, host) {
        (GeneralName::DnsName(domain), ServerName::DnsName(name)) => {
            is_in_domain(name.as_ref(), domain.as_str())
        }
        (GeneralName::IpAddress(range), ServerName::IpAddress(address)) => {
            match IpAddr::from(*address) {
                IpAddr::V4(address) => is_in_range(&address.octets(), range.as_bytes()),
                IpAddr::V6(address) => is_in_range(&address.octets(), range.as_bytes()),
            }
        }
        _ => false,
    }
}

/// A domain with a leading dot holds only the names below it.
fn is_in_domain(name: &str, domain: &str) -> bool {
    let name = name.trim_end_matches('.').to_ascii_lowercase();
    name.strip_suffix(&domain.to_ascii_lowercase()).is_some_and(|start| {
        start.is_empty() || start.ends_with('.') || domain.starts_with('.') || domain.is_empty()
    })
}

/// A range is an address and then its mask.
fn is_in_range(address: &[u8], range: &[u8]) -> bool {
    let (network, mask) = range.split_at(range.len() / 2);
    network.len() == address.len()
        && (0..address.len()).all(|at| (address[at] ^ network[at]) & mask[at] == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_ends_at_a_dot_and_a_range_at_its_mask() {
        for (name, domain, is_inside) in [
            ("db.corp", "corp", true),
            ("CORP.", "corp", true),
            ("db.corp", ".corp", true),
            ("corp", ".corp", false),
            ("evilcorp", "corp", false),
        ] {
            assert_eq!(is_in_domain(name, domain), is_inside, "{name} in {domain}");
        }
        let range = [10, 1, 0, 0, 255, 255, 0, 0];
        assert!(is_in_range(&[10, 1, 7, 7], &range));
        assert!(!is_in_range(&[10, 2, 7, 7], &range) && !is_in_range(&[0; 16], &range));
    }
}
