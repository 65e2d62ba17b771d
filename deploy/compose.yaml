# ORBITSVC_TOKEN=... docker compose -f deploy/compose.yaml up --detach
services:
  orbitsvc:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    stop_grace_period: 30s
    ports:
      - 127.0.0.1:8000:8000
    environment:
      ORBITSVC_TOKEN: ${ORBITSVC_TOKEN:?set it to a long random string}
      ORBITSVC_CALENDAR_TOKEN:
      ORBITSVC_SMTP_PASSWORD:
      SPACETRACK_IDENTITY:
      SPACETRACK_PASSWORD:
      # and each variable that the config's `notify` addresses name
    volumes:
      - ./orbitsvc.toml:/etc/orbitsvc/orbitsvc.toml:ro
      - cache:/var/lib/orbitsvc
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  cache:
