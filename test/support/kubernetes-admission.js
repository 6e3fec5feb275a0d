// What a Kubernetes API server checks in a Job, and what Pod Security checks in its pod.

const DNS_LABEL = /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/;
const LABEL_VALUE = /^([A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?)?$/;

/** The fields that are unknown or of the wrong type, by the models generated from Kubernetes' OpenAPI. */
export async function decodingErrors(value, type = 'V1Job', at = '') {
  const each = async (entries) =>
    (await Promise.all(entries.map((entry) => decodingErrors(...entry)))).flat();
  if (['string', 'number', 'boolean'].includes(type)) {
    return typeof value === type ? [] : [`cannot unmarshal ${typeof value} into ${at} of type ${type}`];
  }
  const [, itemType] = /^Array<(.+)>$/.exec(type) ?? /^\{ \[key: string\]: (.+); \}$/.exec(type) ?? [];
  if (itemType) return each(Object.entries(value).map(([key, item]) => [item, itemType, `${at}[${key}]`]));
  if (type === 'unknown') return [`unknown field "${at.slice(1)}"`];
  const { [type]: model } = await import(
    /* @vite-ignore */ `@kubernetes/client-node/dist/gen/models/${type}.js`
  );
  const typeOf = (key) => model.attributeTypeMap.find(({ baseName }) => baseName === key)?.type ?? 'unknown';
  return each(Object.entries(value).map(([key, field]) => [field, typeOf(key), `${at}.${key}`]));
}

const broken = (checks) => Object.keys(checks).filter((name) => !checks[name]);

export function validationErrors({ apiVersion, kind, metadata, spec }) {
  const pod = spec.template.spec;
  const labels = [metadata, spec.template.metadata].flatMap((part) => Object.values(part?.labels ?? {}));
  return broken({
    'kind: not a batch/v1 Job': apiVersion === 'batch/v1' && kind === 'Job',
    'metadata.name: not a DNS label': DNS_LABEL.test(metadata.name),
    'labels: invalid value': labels.every((value) => LABEL_VALUE.test(value)),
    'restartPolicy: unsupported value': ['Never', 'OnFailure'].includes(pod.restartPolicy),
    'activeDeadlineSeconds: must be positive': !(spec.activeDeadlineSeconds <= 0),
    'containers: name and image are required': pod.containers.every(
      ({ name, image }) => DNS_LABEL.test(name) && image,
    ),
  });
}

/** How a pod falls short of the `restricted` profile. */
export function restrictedViolations(pod) {
  const containers = [...(pod.initContainers ?? []), ...pod.containers];
  const all = (test) => containers.every((one) => test({ ...pod.securityContext, ...one.securityContext }));
  return broken({
    'runAsNonRoot != true': all((context) => context.runAsNonRoot === true && context.runAsUser !== 0),
    seccompProfile: all((context) => ['RuntimeDefault', 'Localhost'].includes(context.seccompProfile?.type)),
    'allowPrivilegeEscalation != false': all((context) => context.allowPrivilegeEscalation === false),
    'unrestricted capabilities': all((context) => context.capabilities?.drop?.includes('ALL')),
    'host namespaces': !pod.hostNetwork && !pod.hostPID && !pod.hostIPC,
    'hostPath volumes': !pod.volumes?.some((volume) => volume.hostPath),
  });
}
