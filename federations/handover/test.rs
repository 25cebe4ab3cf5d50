//! The two simulators tell the same story, whichever starts first.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use fedstep_server::Server;

#[test]
fn the_aircraft_changes_hands_at_one_logical_time_and_lands() {
    let (enroute, tower) = (env!("CARGO_BIN_EXE_enroute"), env!("CARGO_BIN_EXE_tower"));
    for order in [[enroute, tower], [tower, enroute]] {
        let rti = Server::spawn("127.0.0.1:0").unwrap();
        let simulators = order.map(|path| {
            let mut child = Command::new(path)
                .arg(rti.grpc_addr().to_string())
                .stdout(Stdio::piped())
                .spawn()
                .unwrap();
            let mut lines =
                BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
            assert!(lines.next().unwrap().starts_with("waiting"));
            (child, lines)
        });
        let mut story = Vec::new();
        for (mut child, lines) in simulators {
            story.extend(lines);
            assert!(child.wait().unwrap().success());
        }
        story.sort();
        // 36 steps of 560 m pass 10 km. Braking takes 70 s and 7,332.5 m, and the rest 36 s.
        let expected = [
            "144.0 s: handed FS101 over at 9840 m",
            "144.0 s: took FS101 at 9840 m",
            "250.0 s: FS101 has landed",
            "252.0 s: last saw FS101 at 0 m and 70 m/s",
        ];
        assert_eq!(story, expected);
    }
}
