# From the top folder: docker build -f deploy/Dockerfile -t wayside .
# The image has no Temporal of its own: set WAYSIDE_TEMPORAL__ADDRESS, as the Compose stack does.
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/wayside \
    && /opt/wayside/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin wayside \
    && install -d -o wayside -m 0700 /data
COPY --from=build /opt/wayside /opt/wayside
ENV PATH=/opt/wayside/bin:$PATH WAYSIDE_DATA=/data
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
# Not /readyz: with Temporal down the server must stay up, since it still orders stops.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz', timeout=4)"]
ENTRYPOINT ["wayside"]
CMD ["serve", "--host", "0.0.0.0"]
