# Runs inside the image: a simulated plant from init to serve, and then the health check.
set -eu
test "$(id -u)" = 1000
python -c 'import boto3, psycopg'
cd "$(mktemp -d)"
wearcast init . --template plant
wearcast run
test -s reports/fleet.csv

WEARCAST_PASSWORD=$(python -c 'import secrets; print(secrets.token_hex())')
export WEARCAST_PASSWORD
wearcast serve --prefect-port 4200 --mlflow-port 5000 --report-port 8600 &
server=$!
trap 'kill $server; wait $server || true' EXIT
for _ in $(seq 150); do
    if wearcast-health 2>/dev/null; then
        echo "The image works: init, run, serve and the health check passed."
        exit 0
    fi
    kill -0 $server
    sleep 2
done
wearcast-health
