// Medplum's in-memory FHIR router on a free port of loopback, whose number it prints.
// The router searches and sorts. This adds HTTP, one access token, and links between pages.
const http = require("node:http");
const { json } = require("node:stream/consumers");
const core = require("@medplum/core");
const { readJson } = require("@medplum/definitions");
const { FhirRouter, MemoryRepository, makeSimpleRequest } = require("@medplum/fhir-router");

const BASE = "/fhir/R4";
const PAGE_SIZE = 3;
const token = process.argv[2];

core.indexStructureDefinitionBundle(readJson("fhir/r4/profiles-types.json"));
core.indexStructureDefinitionBundle(readJson("fhir/r4/profiles-resources.json"));
core.indexSearchParameterBundle(readJson("fhir/r4/search-parameters.json"));
const router = new FhirRouter();
const repository = new MemoryRepository();

async function answer(request) {
  if (request.headers.authorization !== `Bearer ${token}`) return [core.unauthorized];
  const url = new URL(request.url, `http://${request.headers.host}`);
  const query = url.searchParams;
  const isSearch = request.method === "GET" && query.has("patient");
  if (isSearch) {
    query.set("_count", PAGE_SIZE);
    // Unlike Medplum's full server, the router does not take a bare id for a reference.
    query.set("patient", query.get("patient").replace(/^(Patient\/)?/, "Patient/"));
  }
  const body = request.method === "GET" ? undefined : await json(request);
  const path = url.pathname.slice(BASE.length) + url.search;
  const [outcome, resource] = await router.handleRequest(
    makeSimpleRequest(request.method, path, body),
    repository,
  );
  const offset = Number(query.get("_offset")) + PAGE_SIZE;
  if (isSearch && offset < resource?.total) {
    query.set("_offset", offset);
    resource.link = [{ relation: "next", url: url.href }];
  }
  return [outcome, resource];
}

const server = http.createServer(async (request, response) => {
  const [outcome, resource] = await answer(request);
  response.writeHead(core.getStatus(outcome), { "Content-Type": "application/fhir+json" });
  response.end(JSON.stringify(resource ?? outcome));
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
