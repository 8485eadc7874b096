FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/ensocast \
 && /opt/ensocast/bin/pip install --no-cache-dir --constraint /src/constraints.txt '/src[postgres]'

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 ensocast && install -d -o ensocast /var/lib/ensocast
COPY --from=build /opt/ensocast /opt/ensocast
ENV PATH=/opt/ensocast/bin:$PATH ENSOCAST_HOME=/var/lib/ensocast ENSOCAST_HOST=0.0.0.0 ENSOCAST_PORT=8000
USER 10001
WORKDIR /var/lib/ensocast
VOLUME /var/lib/ensocast
EXPOSE 8000
# Not with urllib, which would send even this request through HTTP_PROXY.
HEALTHCHECK --start-period=120s CMD ["python", "-c", "import http.client as h, os, sys; c = h.HTTPConnection('127.0.0.1', int(os.environ['ENSOCAST_PORT'])); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
CMD ["ensocast", "serve"]
