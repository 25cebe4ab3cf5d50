//! The web page, in a real browser. The tests themselves are in `tests/browser`.

use std::process::Command;

#[test]
#[ignore = "needs Node, `npm install` and Chromium"]
fn in_headless_chromium() {
    let mut node = Command::new("node");
    node.args(["--test", "browser/page.test.js"]).current_dir(env!("CARGO_MANIFEST_DIR"));
    let output = node.env("SUBJECT_PATH", env!("CARGO_BIN_EXE_subject")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
}
