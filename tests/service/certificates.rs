//! Which chains and names are accepted, and when plain text is tried, with libpq as the oracle.

use crate::connecting::{issue, serve_with};
use crate::support::postgres::Cluster;
use crate::support::process::makespan;

const AUTHORITY: &str = "basicConstraints=critical,CA:TRUE\n";
const HOST: &str = "db.corp.test";

/// With these extensions, or of version 1 without any. `issuer` may go on with options.
fn certify(cluster: &Cluster, name: &str, subject: &str, issuer: &str, extensions: &str) {
    std::fs::write(cluster.path().join("own.cnf"), extensions).unwrap();
    let (issuer, options) = issuer.split_once(' ').unwrap_or((issuer, ""));
    let signer = match issuer == name {
        true => format!("-signkey {name}.key"),
        false => format!("-CA {issuer}.crt -CAkey {issuer}.key -CAcreateserial"),
    };
    let file = if extensions.is_empty() { "" } else { "-extfile own.cnf" };
    issue(cluster, name, subject, &format!("{signer} {file} {options}"));
}

/// Whether libpq connects, and whether we do.
fn connects(cluster: &Cluster, host: &str, options: &str) -> [bool; 2] {
    let options = format!("hostaddr=127.0.0.1&{options}");
    let url = cluster.url().replace("127.0.0.1", host).replace("sslmode=disable", &options);
    let mut theirs = cluster.command("psql", &format!("{url} -c SELECT"));
    theirs.env("HOME", cluster.path());
    let folder = tempfile::tempdir().unwrap();
    let copy = format!("sqlite://{}", folder.path().join("db").display());
    let mut ours = makespan(&["copy", "--from", &url, "--to", &copy]);
    ours.current_dir(cluster.path());
    [theirs, ours].map(|mut command| command.output().unwrap().status.success())
}

#[test]
#[ignore = "needs PostgreSQL"]
fn dates_path_lengths_and_key_usages_count_as_for_libpq() {
    let cluster = Cluster::start();
    let last = "basicConstraints=critical,CA:TRUE,pathlen:0\n";
    let unsigning = &format!("{AUTHORITY}keyUsage=digitalSignature\n");
    for (name, issuer, extensions) in [
        ("root", "root", AUTHORITY),
        ("expired-root", "expired-root -days -1", AUTHORITY),
        ("last-root", "last-root", last),
        ("unsigning-root", "unsigning-root", unsigning),
        ("below-last-root", "last-root", AUTHORITY),
        ("expired", "root -days -1", AUTHORITY),
        ("last", "root", last),
        ("below-last", "last", AUTHORITY),
        ("signing", "root", &format!("{AUTHORITY}keyUsage=keyCertSign\n")),
        ("unsigning", "root", unsigning),
        ("for-clients", "root", &format!("{AUTHORITY}extendedKeyUsage=clientAuth\n")),
        ("no-authority", "root", "basicConstraints=CA:FALSE\n"),
    ] {
        certify(&cluster, name, name, issuer, extensions);
    }
    let mut differences = Vec::new();
    let mut check = |extensions: &str, issuers: &[&str], is_sound: bool| {
        certify(&cluster, "leaf", HOST, issuers[0], extensions);
        let names = Vec::from_iter(issuers.iter().map(|issuer| issuer.split(' ').next().unwrap()));
        let (root, intermediates) = names.split_last().unwrap();
        serve_with(&cluster, &[&["leaf"], intermediates].concat(), "");
        let outcomes =
            connects(&cluster, HOST, &format!("sslmode=verify-full&sslrootcert={root}.crt"));
        if outcomes != [is_sound; 2] {
            differences.push(format!("{extensions:?} by {issuers:?}: {outcomes:?}"));
        }
    };
    // Our own walk checks those of version 1, and rustls the others.
    for extensions in ["", "basicConstraints=CA:FALSE\n"] {
        for (issuers, is_sound) in [
            (&["root"][..], true),
            (&["root -days -1"], false),
            (&["expired", "root"], false),
            (&["expired-root"], false),
            (&["last", "root"], true),
            (&["below-last", "last", "root"], false),
            (&["last-root"], true),
            (&["below-last-root", "last-root"], false),
            (&["signing", "root"], true),
            (&["unsigning", "root"], false),
            (&["unsigning-root"], false),
            (&["for-clients", "root"], false),
            (&["no-authority", "root"], false),
        ] {
            check(extensions, issuers, is_sound);
        }
    }
    for basic in [AUTHORITY, "basicConstraints=CA:FALSE\n"] {
        for (usage, is_sound) in [
            ("extendedKeyUsage=serverAuth", true),
            ("extendedKeyUsage=clientAuth", false),
            ("keyUsage=digitalSignature", true),
            ("keyUsage=cRLSign", false),
            ("1.2.3.4=critical,ASN1:NULL", false),
        ] {
            check(&format!("{basic}{usage}\n"), &["root"], is_sound);
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_wildcard_stands_for_one_whole_label_as_for_libpq() {
    let cluster = Cluster::start();
    certify(&cluster, "root", "root", "root", AUTHORITY);
    for (subject, extensions, accepted) in [
        ("*.corp.test", "", &[HOST, "DB.Corp.test"][..]),
        ("other", "subjectAltName=DNS:*.corp.test\n", &[HOST, "DB.Corp.test"]),
        (HOST, "subjectAltName=DNS:d*.corp.test,DNS:db.*.test,DNS:*\n", &[]),
        ("other", "subjectAltName=DNS:*.0.0.1\n", &["127.0.0.1"]),
    ] {
        certify(&cluster, "leaf", subject, "root", extensions);
        serve_with(&cluster, &["leaf"], "");
        for host in [HOST, "DB.Corp.test", "a.db.corp.test", "corp.test", "127.0.0.1"] {
            let outcomes = connects(&cluster, host, "sslmode=verify-full&sslrootcert=root.crt");
            // libpq lets a wildcard stand for a part of an address, and we do not.
            let expected =
                [accepted.contains(&host), accepted.contains(&host) && host != "127.0.0.1"];
            assert_eq!(outcomes, expected, "{host} for {subject} {extensions}");
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn only_prefer_tries_again_in_plain_text() {
    let cluster = Cluster::start();
    let rules = cluster.path().join("data/pg_hba.conf");
    // The server refuses the user, and then the handshake.
    for (kind, settings) in [
        ("hostnossl", ""),
        ("host", "ssl_min_protocol_version = 'TLSv1'\nssl_max_protocol_version = 'TLSv1.1'"),
    ] {
        std::fs::write(&rules, format!("{kind} all all all scram-sha-256\n")).unwrap();
        cluster.restart_with(settings);
        assert_eq!(connects(&cluster, "localhost", "sslmode=prefer"), [true; 2]);
        let strict = "sslmode=require&sslrootcert=data/server.crt";
        assert_eq!(connects(&cluster, "localhost", strict), [false; 2]);
    }
}
