//! Which chains and names are accepted, and when plain text is tried, with libpq as the oracle.

use crate::support::postgres::Cluster;
use crate::support::process::{Process, fails, makespan, serve};

const AUTHORITY: &str = "basicConstraints=critical,CA:TRUE\n";
const HOST: &str = "db.corp.test";
const NAMED: &str = "subjectAltName=DNS:db.corp.test\n";

/// With these extensions, or of version 1 without any. `issuer` may go on with options.
fn certify(cluster: &Cluster, name: &str, subject: &str, issuer: &str, extensions: &str) {
    std::fs::write(cluster.path().join("own.cnf"), extensions).unwrap();
    let (issuer, options) = issuer.split_once(' ').unwrap_or((issuer, ""));
    let signer = match issuer == name {
        true => format!("-signkey {name}.key"),
        false => format!("-CA {issuer}.crt -CAkey {issuer}.key -CAcreateserial"),
    };
    let file = if extensions.is_empty() { "" } else { "-extfile own.cnf" };
    let key = match name {
        "rsa" => "rsa:2048",
        "p521" => "ec -pkeyopt ec_paramgen_curve:P-521",
        _ => "ec -pkeyopt ec_paramgen_curve:P-256",
    };
    let request =
        format!("req -newkey {key} -nodes -out own.csr -keyout {name}.key -subj /CN={subject}");
    cluster.run("openssl", &request);
    cluster.run(
        "openssl",
        &format!("x509 -req -in own.csr -days 9 {signer} {file} {options} -out {name}.crt"),
    );
}

fn serve_with(cluster: &Cluster, chain: &[&str], settings: &str) {
    let read = |name| std::fs::read_to_string(cluster.path().join(format!("{name}.crt"))).unwrap();
    let file = cluster.path().join("data/server.crt");
    std::fs::write(file, String::from_iter(chain.iter().map(read))).unwrap();
    cluster.run("cp", &format!("{}.key data/server.key", chain[0]));
    cluster.restart_with(settings);
}

fn url_of(cluster: &Cluster, host: &str, options: &str) -> String {
    let options = format!("hostaddr=127.0.0.1&{options}");
    cluster.url().replace("127.0.0.1", host).replace("sslmode=disable", &options)
}

fn server_on(cluster: &Cluster, host: &str, options: &str) -> std::process::Command {
    let mut command = serve(&url_of(cluster, host, options));
    command.current_dir(cluster.path());
    command
}

/// Whether libpq connects, and whether we do.
fn connects(cluster: &Cluster, host: &str, options: &str) -> [bool; 2] {
    let url = url_of(cluster, host, options);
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
fn a_chain_counts_as_for_libpq_with_and_without_the_name() {
    let cluster = Cluster::start();
    let limited = |domain| format!("{AUTHORITY}nameConstraints=permitted;DNS:{domain}\n");
    for (name, issuer, extensions) in [
        ("root", "root", AUTHORITY),
        ("expired", "root -days -1", AUTHORITY),
        ("last", "root", "basicConstraints=critical,CA:TRUE,pathlen:0\n"),
        ("below-last", "last", AUTHORITY),
        ("for-clients", "root", &format!("{AUTHORITY}extendedKeyUsage=clientAuth\n")),
        ("no-authority", "root", "basicConstraints=CA:FALSE\n"),
        ("near", "root", &limited("corp.test")),
        ("far", "root", &limited("example.org")),
    ] {
        certify(&cluster, name, name, issuer, extensions);
    }
    certify(&cluster, "impostor", "root", "impostor", AUTHORITY);
    for (issuer, extensions, is_sound) in [
        ("root", "", true),
        ("root -days -1", "", false),
        ("root", "extendedKeyUsage=clientAuth", false),
        ("root", "1.2.3.4=critical,ASN1:NULL", false),
        ("impostor", "", false),
        ("expired", "", false),
        ("last", "", true),
        ("below-last", "", false),
        ("for-clients", "", false),
        ("no-authority", "", false),
        ("near", "", true),
        ("far", "", false),
    ] {
        certify(&cluster, "leaf", "leaf", issuer, &format!("{NAMED}{extensions}\n"));
        serve_with(&cluster, &["leaf", issuer.split(' ').next().unwrap(), "last"], "");
        for (host, mode, is_accepted) in [
            (HOST, "full", is_sound),
            ("other.test", "full", false),
            ("other.test", "ca", is_sound),
        ] {
            let outcomes =
                connects(&cluster, host, &format!("sslmode=verify-{mode}&sslrootcert=root.crt"));
            assert_eq!(outcomes, [is_accepted; 2], "{issuer} {extensions} {host} {mode}");
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_refusal_says_what_to_do_and_doing_it_helps() {
    let cluster = Cluster::start();
    let verified = |host| server_on(&cluster, host, "sslrootcert=root.crt");
    certify(&cluster, "root", "root", "root", AUTHORITY);
    for (issuer, extensions, advice) in [
        // Of version 1, with only a common name, and an authority's own.
        ("root", "", "reissue"),
        ("root", "basicConstraints=CA:FALSE\n", "reissue"),
        ("root", &format!("{AUTHORITY}{NAMED}"), "reissue"),
        ("root -days -1", NAMED, "renew"),
        ("leaf", NAMED, "set sslrootcert"),
    ] {
        certify(&cluster, "leaf", HOST, issuer, extensions);
        serve_with(&cluster, &["leaf"], "");
        fails(&mut verified(HOST), advice);
    }
    Process::start(&mut server_on(&cluster, HOST, "sslrootcert=leaf.crt"));

    certify(&cluster, "leaf", HOST, "root", &format!("{NAMED}basicConstraints=CA:FALSE\n"));
    serve_with(&cluster, &["leaf"], "");
    Process::start(&mut verified(HOST));
    fails(&mut verified("other.test"), "a name that the certificate has");
    fails(&mut server_on(&cluster, HOST, "sslrootcert=system"), "set sslrootcert");
    fails(
        server_on(&cluster, HOST, "gssencmode=disable").env("PGSSLMODE", "verify-full"),
        "set sslrootcert",
    );

    certify(&cluster, "client", "makespan", "root", "");
    std::fs::write(cluster.path().join("data/pg_hba.conf"), "hostssl all all all cert\n").unwrap();
    cluster.restart_with("ssl_ca_file = '../root.crt'");
    fails(&mut verified(HOST), "certificate");
    let identified = "sslrootcert=root.crt&sslcert=client.crt&sslkey=client.key";
    Process::start(&mut server_on(&cluster, HOST, identified));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn prefer_encrypts_with_a_certificate_of_version_1() {
    let cluster = Cluster::start();
    let rules = cluster.path().join("data/pg_hba.conf");
    std::fs::write(rules, "hostssl all all all scram-sha-256\n").unwrap();
    for (key, version) in [("rsa", "1.2"), ("rsa", "1.3"), ("p256", "1.2"), ("p521", "1.3")] {
        certify(&cluster, key, HOST, key, "");
        serve_with(&cluster, &[key], &format!("ssl_max_protocol_version = 'TLSv{version}'"));
        assert_eq!(connects(&cluster, HOST, "sslmode=prefer"), [true; 2], "{key} {version}");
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
