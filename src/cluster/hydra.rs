//! Ends this rank by writing to the PMI socket of Hydra, MPICH's launcher, when MPI itself may be stuck.
//!
//! Each function replaces this process, and with it any stuck thread, by a shell that talks to Hydra.
//! It returns only if that cannot be done.

use std::os::unix::process::CommandExt;
use std::process::Command;

/// The script that sends `finalize`, after which Hydra closes the socket. Hydra may still owe this rank
/// the answer to a barrier, held up by a slow reader of its output, and must not send that to a closed
/// socket. So the script first makes a lookup, whose answer queues behind the barrier's. It then pauses,
/// which lets the other ranks get out of MPI before this one's connections close.
const FINALIZE: &str = r#"
ask() { echo "$1" >&"$pmi" && while read -r answer <&"$pmi" && [[ $answer != "$2"* ]]; do :; done; }
ask 'cmd=lookup_name service=caco' cmd=lookup_result
read -r -t 1 _ <&"$pmi"
ask cmd=finalize cmd=finalize_ack
"#;

/// Sends `finalize` in place of `MPI_Finalize`, which often hangs over TCP. Hydra fails a job in which
/// a rank exits without having sent it.
pub(super) fn finalize_and_exit(status: u8) {
    exec_script(FINALIZE, status);
}

/// Has Hydra end the whole job. If a rank merely exits, Hydra waits to hear from every host, even
/// from one that is cut off.
pub(super) fn abort_and_exit(status: u8) {
    exec_script(r#"echo "cmd=abort exitcode=$0" >&"$pmi"; read -r -t 1 _ <&"$pmi""#, status);
}

/// Runs `script` with the socket's descriptor in `$pmi`, and exits with `status`. The shell is bash,
/// because `sh` cannot name a descriptor above 9.
fn exec_script(script: &str, status: u8) {
    if let Some(socket) = std::env::var("PMI_FD").ok().or_else(socket_to_port) {
        let script = format!("pmi=$1\n{script}\nexit $0");
        let _ = Command::new("bash").args(["-c", &script, &status.to_string(), &socket]).exec();
    }
}

/// Under `-pmi-port`, the descriptor of the connection that MPI has made to that port.
fn socket_to_port() -> Option<String> {
    let port: u16 = std::env::var("PMI_PORT").ok()?.rsplit(':').next()?.parse().ok()?;
    let (table, end) = (std::fs::read_to_string("/proc/net/tcp").ok()?, format!(":{port:04X}"));
    let is_to_port = |socket: &str| {
        table.lines().any(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [_, _, peer, _, _, _, _, _, _, inode, ..] => {
                peer.ends_with(&end) && socket == format!("socket:[{inode}]")
            }
            _ => false,
        })
    };
    let found = std::fs::read_dir("/proc/self/fd").ok()?.flatten().find(|entry| {
        entry.path().read_link().is_ok_and(|target| is_to_port(&target.to_string_lossy()))
    });
    found?.file_name().into_string().ok()
}
