# export WEARCAST_PASSWORD=...
# export TORCH_INDEX=...  (the index of CPU wheels on PyTorch's installation page)
# docker compose run --rm wearcast init .
# docker compose up --detach
services:
  wearcast:
    build:
      context: .
      args: [TORCH_INDEX]
    environment:
      WEARCAST_PASSWORD: ${WEARCAST_PASSWORD:?set it to a password of at least 12 characters}
      WEARCAST_WEBHOOK: ${WEARCAST_WEBHOOK:-}
      WEARCAST_NOTIFY: ${WEARCAST_NOTIFY:-}
      # With no value, each is passed on only if it is set here.
      WEARCAST_DATABASE_URL:
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_SESSION_TOKEN:
      AWS_DEFAULT_REGION:
      AWS_ENDPOINT_URL:
    ports:
      # Published on this machine only. The servers speak plain HTTP: put a TLS proxy in front for others.
      - "127.0.0.1:4200:4200"
      - "127.0.0.1:5000:5000"
      - "127.0.0.1:8600:8600"
    volumes:
      - workspace:/workspace
      # Your own files, for `init . --template table --data /data`:
      # - /srv/readings:/data:ro
    restart: unless-stopped
    stop_grace_period: 60s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  workspace:
