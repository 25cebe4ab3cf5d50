//! `rti serve`: its ready line, its signals and its addresses.

use std::io::{BufRead, BufReader, Read};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use serde_json::Value;

fn serve(address: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rti"));
    command.args(["serve", "--json", "--listen", address]);
    command
}

#[cfg(unix)]
#[test]
fn serve_prints_one_line_when_ready_and_a_signal_ends_it_cleanly() {
    for signal in ["INT", "TERM"] {
        let mut rti =
            serve("127.0.0.1:0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut stdout = BufReader::new(rti.stdout.take().unwrap());
        let (mut line, mut rest) = (String::new(), String::new());
        stdout.read_line(&mut line).unwrap();
        let ready: Value = serde_json::from_str(&line).unwrap();
        let connection = TcpStream::connect(ready["grpc"].as_str().unwrap());

        let kill = format!("kill -{signal} {}", rti.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert!(rti.wait().unwrap().success());
        stdout.read_to_string(&mut rest).unwrap();
        assert!(connection.is_ok());
        assert_eq!(
            (ready.get("fedpro"), ready.get("web")),
            (Some(&Value::Null), Some(&Value::Null))
        );
        assert_eq!(rest, "");
    }
}

#[test]
fn an_address_that_cannot_be_bound_is_named_with_a_remedy() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    for (address, remedy) in [(&*taken, "in use"), ("127.0.0.1", "a port")] {
        let output = serve(address).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && output.stdout.is_empty());
        assert!(message.contains(address) && message.contains(remedy), "{message}");
    }
}
