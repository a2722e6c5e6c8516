# shellcheck shell=bash
# Functions that run a Ceph cluster of one monitor and some OSDs, within scripts/isolated. That gives
# the cluster a loopback and a /run of its own, so every port is free and every socket's path is short.
#
# The script that sources this file first sets `scripts` to the repository's scripts/.
: "${scripts:?}"

cluster=/run/ceph
# The most seconds that any one command or wait may take.
patience=120
# The process of each running daemon, by a name such as osd.0.
declare -A pids=()

unset CEPH_ARGS CEPH_KEYRING
export CEPH_CONF=$cluster/ceph.conf

fail() {
  echo "error: $*" >&2 && exit 1
}

# run PROGRAM ARGUMENT...: runs a program of Ceph's. Its clients would wait for ever for a lost daemon.
run() {
  timeout --foreground --verbose --signal KILL "$patience" "$scripts/ceph" "$@"
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || fail "$* failed: $output"
}

# wait_until COMMAND...: repeats the command until it succeeds, as long as no daemon has died.
wait_until() {
  local deadline=$((SECONDS + patience)) name
  until "$@" &>"$cluster/last-try"; do
    for name in "${!pids[@]}"; do
      [[ -e /proc/${pids[$name]} ]] || fail "$name died during the wait for: $*"
    done
    ((SECONDS < deadline)) || fail "waited $patience s for: $*"$'\n'"$(tail "$cluster/last-try")"
    sleep 0.2
  done
}

# start NAME [WRAPPER...]: starts a daemon within the command WRAPPER, which must exec it.
start() {
  "${@:2}" "$scripts/ceph" "ceph-${1%.*}" --foreground --id "${1#*.}" &>"$cluster/$1.stderr" &
  pids[$1]=$!
}

# stop_osds ID...: shuts the OSDs down cleanly, so that memstore saves their objects to files.
stop_osds() {
  local id
  local -A stopping=()
  for id; do
    stopping[$id]=${pids[osd.$id]}
    unset "pids[osd.$id]"
  done
  kill "${stopping[@]}"
  for id; do
    wait_until test ! -e "/proc/${stopping[$id]}"
    wait "${stopping[$id]}" || fail "osd.$id ended with status $?"
  done
}

# Ends the running daemons, and after a failure prints the ends of the logs. Any other process ends
# with scripts/isolated.
finish() {
  local status=$? log
  if ((${#pids[@]})); then
    kill -KILL "${pids[@]}" || true
    wait "${pids[@]}" || true
  fi 2>/dev/null
  ((status == 0)) || for log in "$cluster"/*.{log,stderr}; do
    echo "== the end of ${log##*/}"
    # At shutdown, memstore logs a long list of its objects in JSON, which is left out here.
    sed -E '/ dump:\{$/,/^\}$/d; /^$/d' "$log" | tail --lines 20
  done >&2
  exit "$status"
}

osd_uuid() {
  printf '00000000-0000-0000-0001-%012d' "$1"
}

# empty_store ID: gives a stopped OSD a store with nothing in it.
empty_store() {
  rm -rf "$cluster/osd.$1" && mkdir "$cluster/osd.$1"
  quietly run ceph-osd --id "$1" --mkfs --osd-uuid "$(osd_uuid "$1")"
}

# create_cluster COUNT: starts the monitor, and prepares COUNT OSDs without starting them.
create_cluster() {
  mkdir "$cluster"
  cat >"$CEPH_CONF" <<CONF
[global]
fsid = 00000000-0000-0000-0000-000000000001
mon_host = v2:127.0.0.1:3300
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
ms_bind_msgr1 = false
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
keyring = /dev/null
run_dir = $cluster
crash_dir = $cluster
log_file = $cluster/\$name.log
osd_pool_default_pg_autoscale_mode = off

[mon]
mon_data = $cluster/\$name
mon_cluster_log_file = $cluster/cluster.log
mon_data_avail_crit = 0
mon_debug_no_require_bluestore_for_ec_overwrites = true
paxos_propose_interval = 0.05
paxos_min_wait = 0.01

[osd]
osd_data = $cluster/\$name
osd_objectstore = memstore
osd_fast_shutdown = false
osd_crush_update_on_start = false
osd_class_update_on_start = false
# A busy machine must neither put off a scrub nor make an OSD seem dead.
osd_scrub_load_threshold = 10000
osd_scrub_backoff_ratio = 0
osd_max_scrubs = 8
osd_heartbeat_grace = $patience
CONF
  trap finish EXIT
  quietly run monmaptool --create --fsid 00000000-0000-0000-0000-000000000001 \
    --addv a '[v2:127.0.0.1:3300]' "$cluster/monmap"
  quietly run ceph-mon --id a --mkfs --monmap "$cluster/monmap"
  start mon.a
  wait_until run ceph --connect-timeout 5 osd set noout
  quietly run ceph osd set-require-min-compat-client luminous
  local id
  for ((id = 0; id < $1; id++)); do
    quietly run ceph osd new "$(osd_uuid "$id")" "$id"
    quietly run ceph osd crush add "osd.$id" 1 root=default
    empty_store "$id"
  done
}
