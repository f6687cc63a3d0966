#!/bin/sh
# Writes new secrets to .env in the current folder, where Docker Compose looks for them.
set -eu
if [ -e .env ]; then
  echo ".env is already here, and is kept: the database has its password." >&2
  exit 0
fi
umask 077
for name in WEARCAST_READ_TOKEN WEARCAST_WRITE_TOKEN POSTGRES_PASSWORD; do
  echo "$name=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
done >.env
echo "Wrote .env. The dashboard asks for one of its two tokens." >&2
