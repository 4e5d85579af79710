#!/bin/sh
# Runs Kamailio and the IN call layer on loopback, until Kamailio ends or a signal comes.
# The environment may name another port, the SCP and the sinlab program. Arguments go
# to `sinlab ssf`, such as --network FILE.
set -eu
: "${SIP_PORT:=5060}" "${SCP_URL:=tcp://127.0.0.1:2905}" "${SINLAB:=sinlab}"
PATH=$PATH:/usr/sbin
for program in kamailio "$SINLAB"; do
	command -v "$program" >/dev/null || { echo "$program is not on the PATH" >&2; exit 1; }
done

dir=$(mktemp -d)
children=
trap 'kill $children 2>/dev/null || true; wait; rm -rf "$dir"' EXIT
trap exit INT TERM

mkfifo "$dir/ready"
"$SINLAB" ssf --http 127.0.0.1:0 --scp "$SCP_URL" "$@" >"$dir/ready" &
children=$!
read -r _ url <"$dir/ready"

kamailio -DD -E -Y "$dir" -f "$(dirname "$0")/kamailio.cfg" -A "SIP_PORT=$SIP_PORT" -A "SSF=\"ssf=>$url/v1\"" &
children="$children $!"
wait $!
