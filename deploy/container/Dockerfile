# From the top of the repository: docker build -f deploy/container/Dockerfile -t assayd .
FROM python:3.11-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY calibration /source/calibration
COPY adapters /source/adapters
COPY daemon /source/daemon
COPY deploy /source/deploy
ARG EXTRAS=agilent,opcua,modbus,mqtt
RUN python -m venv /opt/assayd && /opt/assayd/bin/pip install --no-cache-dir "/source[${EXTRAS}]"

FROM python:3.11-slim
RUN useradd --uid 9750 --groups dialout --home-dir /var/lib/assayd assayd \
    && install -d -o assayd -g assayd /var/lib/assayd
COPY --from=build /opt/assayd /opt/assayd
ENV PATH=/opt/assayd/bin:$PATH
USER assayd
VOLUME /var/lib/assayd
HEALTHCHECK --start-period=30s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9750/healthz', timeout=5)"]
ENTRYPOINT ["assayd"]
CMD ["run", "/etc/assayd/assayd.toml"]
