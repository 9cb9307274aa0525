/** The JSON at a route of the API. Throws the worker's own sentence where it refuses. */
export async function get(route, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== '' && value != null));

  // Relative, so that the page works under a proxy's prefix; and from the origin, since fetch refuses a URL with a password.
  const url = new URL(`api/${route}?${query}`, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(15_000) });
  if (!response.ok) {
    const problem = await response.json().catch(() => ({}));
    throw Object.assign(new Error(problem.detail ?? `The worker answered ${response.status}.`), { status: response.status });
  }
  return response.json();
}

/** As `get`, with null where there is no such thing. */
export const getIfThere = (route, parameters) =>
  get(route, parameters).catch(error => (error.status === 404 ? null : Promise.reject(error)));
