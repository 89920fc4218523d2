//! Tables beyond the memory limit.

use crate::sandbox::Sandbox;

fn large() -> Sandbox {
    let mut random = fastrand::Rng::with_seed(51);
    let mut table = |rows| {
        let key = |number: u32| match number % 4 {
            0 => (u64::from(number) << 20).to_string(),
            1 => format!("k{number}{}", if number < 999 && rows > 50_000 { " " } else { "" }),
            2 => format!("{number:08x}-0000-4000-8000-00000000000a"),
            _ => format!("a key that is too long to be packed into a slot, {number}").replace(',', ""),
        };
        (0..rows).fold("k,v\n".to_owned(), |text, row| text + &format!("{},{row}\n", key(random.u32(..400_000))))
    };
    Sandbox::with(table(90_000), table(40_000))
}

#[test]
fn spilling_changes_nothing_and_leaves_nothing() {
    let sandbox = large();
    sandbox.write("scratch/keep", "");
    let outputs = |limit: &str| {
        let run = sandbox.shell(&format!(
            "TMPDIR=scratch joincheck l.csv r.csv --on k --sum v --duplicates left:d.csv --format json {limit}"
        ));
        assert_eq!(run.code, 1, "{}", run.err);
        (run.out, sandbox.read("d.csv"))
    };
    let in_memory = outputs("");
    assert!(in_memory.0.contains("near-miss-keys") && in_memory.1.lines().count() > 10_000);
    assert!(in_memory == outputs("--memory-limit 1MB"));
    assert_eq!(sandbox.shell("ls -A scratch").out, "keep\n");

    // This also shows that the limit did make it spill.
    for no_room in ["TMPDIR=missing", "trap '' XFSZ; ulimit -f 64;"] {
        let run = sandbox.shell(&format!("{no_room} joincheck l.csv r.csv --on k --memory-limit 1MB"));
        assert!(run.code == 2 && run.err.contains("cannot write a temporary file"), "{run:?}");
    }
}

#[test]
fn a_killed_run_leaves_no_file() {
    let sandbox = Sandbox::keys("a", "a");
    // Opening the pipe for writing returns only once the spool and the pending export exist.
    let script = "mkdir scratch; mkfifo pipe; TMPDIR=scratch joincheck pipe r.csv --on k --duplicates left:scratch/d.csv & \
        exec 3> pipe; cat l.csv >&3; kill -9 $!; wait $!; echo $?; ls -A scratch";
    assert_eq!(sandbox.shell(script).out, "137\n");
}

#[test]
#[cfg(not(feature = "spark"))]
fn a_build_without_spark_says_how_to_get_it() {
    Sandbox::new().refuses("a b --on k --spark sc://localhost", &["--features spark"]);
}
