# Debian 13 has the client of PostgreSQL 17, which is the server in compose.yaml.
FROM python:3.13-slim-trixie AS build

# A pinned version would vanish from Debian with its next security fix.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends binutils postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/*

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY core core
COPY service service
COPY migrations migrations
RUN python -m venv /opt/elearn \
    && /opt/elearn/bin/pip install --no-compile --constraint requirements.lock ".[postgres,celery]"

# Out go pip, the libraries' own tests, and the symbols of the two largest binaries. Bytecode is
# made here, since the service may not write it.
RUN /opt/elearn/bin/pip uninstall --yes pip \
    && find /opt/elearn/lib -type d -name tests -prune -exec rm -r {} + \
    && find /opt/elearn/lib \( -name libllvmlite.so -o -name '_polars_runtime*.so' \) \
        -exec strip --strip-unneeded {} + \
    && python -m compileall -q /opt/elearn/lib


FROM python:3.13-slim-trixie

# LightGBM needs libgomp1, and pg_dump libpq5. Its whole package would bring Perl along.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 libpq5 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /data --shell /usr/sbin/nologin elearn \
    && install --directory --owner elearn --group elearn --mode 700 /data
COPY --from=build /usr/lib/postgresql/17/bin/pg_dump /usr/lib/postgresql/17/bin/pg_restore /usr/local/bin/
COPY --from=build /opt/elearn /opt/elearn

# The solver is compiled for the processor that it runs on, once, and kept in the volume.
ENV PATH=/opt/elearn/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/data/compiled \
    ELEARN_DATABASE_URL=sqlite:////data/elearn.db
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000

HEALTHCHECK --interval=15s --timeout=10s --start-period=180s \
    CMD ["python", "-c", "import http.client, sys; c = http.client.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health/ready'); sys.exit(c.getresponse().status != 200)"]

ENTRYPOINT ["elearn"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000", "--first-key", "--demo"]
