"use strict";exports.id=7150,exports.ids=[7150],exports.modules={2939:((e,t,n)=>{n.d(t,{V:()=>d,g2:()=>a,jY:()=>u,kt:()=>f,pE:()=>l});var r=n(9984),i=n(3279);let a=`db-migrate.yaml`,o=new Map([[`development`,{"infra-prefix":`dev`,"user-prefix":`dev_`}],[`staging`,{"infra-prefix":`staging`,"user-prefix":`stg_`}],[`production`,{"infra-prefix":`prod`,"user-prefix":`prod_`}]]);function s(e,t){let n=!0,r=e.replace(/\$\{(\w+)\}/g,(e,r)=>(n&&=t.has(r),t.get(r)??``));return n?r:void 0}function c(e,t,n,i){let c=t.environments?.[e]??{},l={...o.get(e),...t,...c},u=i.database??l.database??(n===`dsql`?`postgres`:void 0),d=new Map(Object.entries({...t.variables,...c.variables})).set(`ENVIRONMENT`,e);u!==void 0&&d.set(`DATABASE`,u),l[`user-prefix`]!==void 0&&d.set(`APP_USER_PREFIX`,l[`user-prefix`]);let f=new Map([[`INFRA_PREFIX`,l[`infra-prefix`]??e],...d]),p=new Map;for(let[n,i]of Object.entries({...t[`secret-variables`],...c[`secret-variables`]})){if(c.variables?.[n]!==void 0&&c[`secret-variables`]?.[n]===void 0)continue;let t=typeof i==`string`?{secret:i}:i,o=s(t.secret,f);if(o===void 0)throw new r.eb(`${a}: the secret of ${n} uses a variable that ${e} does not set.`,`It can use ${[...f.keys()].join(`, `)}.`);p.set(n,{...t,secret:o}),d.delete(n)}return{name:e,database:u,secret:s(l.secret??"/${INFRA_PREFIX}/rds/${DATABASE}/credentials",f),variables:d,secretVariables:p,settings:l}}function l(e,t){let n=t.engine??e.engine??`mysql`,r=e.environments?Object.keys(e.environments):[...o.keys()];return{engine:n,naming:t.naming??e.naming??`sequential`,versionTable:e[`version-table`]??`goose_db_version`,environments:r.map(r=>c(r,e,n,t)),externalAccounts:e[`external-accounts`]??[],rules:e.rules??{},written:e}}function u(e,t){let n=e.environments.find(e=>e.name===t);if(n!==void 0)return n;let o=e.environments.map(e=>e.name);throw new r.eb(`There is no environment "${t}".${(0,i.a)(t,o)}`,`Use one of ${o.join(`, `)}, or add it under "environments" in ${a}.`)}function d(e,t){let n=e.externalAccounts.map(e=>s(e,t.variables)??e);return e=>n.some(t=>f(t,e)||f(`${t}@*`,e))}function f(e,t){let[n=``,...r]=e.split(`*`),i=r.pop();if(i===void 0)return t===n;let a=n.length;for(let e of r){let n=t.indexOf(e,a);if(n===-1)return!1;a=n+e.length}return t.startsWith(n)&&t.endsWith(i)&&a<=t.length-i.length}}),3279:((e,t,n)=>{n.d(t,{a:()=>a,p:()=>i});var r=n(1916);function i(e,t){let n=e=>e.toLowerCase().replace(/[-_ ]/g,``),i=n(e.slice(0,100)),a,o=Math.max(2,Math.floor(i.length/3));for(let e of t){let t=n(e),s=(0,r.Io)(i,t),c=i.length>=3&&t.startsWith(i)?Math.min(s,2):s;c<=o&&c<t.length&&([a,o]=[e,c-1])}return a}function a(e,t){let n=i(e,t);return n===void 0?``:` Did you mean "${n}"?`}}),7150:((e,t,n)=>{n.d(t,{schemaRepoFiles:()=>g});var r=n(3243),i=n(2939);let a=[`development`,`staging`,`production`],o=e=>`\${{ ${e} }}`,s=({repository:e,ref:t},n)=>`uses: ${e}/.github/workflows/${n}@${t}`;function c(e){return`  build:
    ${s(e,`build.yml`)}
    permissions:
      contents: read
      id-token: write # for the push role
    with:
      image: ${o(`vars.DB_MIGRATE_IMAGE`)}
      role-arn: ${o(`vars.DB_MIGRATE_PUSH_ROLE`)}
      region: ${o(`vars.AWS_REGION`)}`}function l(e,t){return`${s(e,`migrate.yml`)}
    permissions:
      id-token: write # for the deploy role
    with:
      image: ${o(`vars.DB_MIGRATE_IMAGE`)}
      digest: ${o(`needs.build.outputs.digest`)}
      environment: ${t}`}function u(e){return`name: Review

on:
  pull_request:
  merge_group:

permissions: {}

concurrency:
  group: review/${o(`github.ref`)}
  cancel-in-progress: true

jobs:
  review:
    ${s(e,`review.yml`)}
    permissions:
      contents: read
      pull-requests: write # for the comment
`}function d(e){let t=a.map((t,n)=>`  ${t}:\n    needs: ${n===0?`build`:`[build, ${a[n-1]}]`}\n    ${l(e,t)}`);return`# One image goes to each environment in turn. A failure stops it there.
name: Deploy

on:
  push:
    branches: [main]
    paths: [sql/**, Dockerfile]
  workflow_dispatch:

permissions: {}

jobs:
${[c(e),...t].join(`

`)}
`}function f(e){return`name: Roll back
run-name: Roll ${o(`inputs.environment`)} back to ${o(`inputs.to`)}

on:
  workflow_dispatch:
    inputs:
      environment:
        description: The environment to roll back
        type: choice
        options: [${a.join(`, `)}]
        required: true
      to:
        description: The version to keep. Every later migration is undone.
        type: string
        required: true

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
${c(e)}
      # A finding on main must not hold this up.
      fail-on: never

  rollback:
    needs: build
    ${l(e,o(`inputs.environment`))}
      command: rollback
      to: ${o(`inputs.to`)}
`}function p(e){return`# Fails when a database holds access that its migrations did not give, or lacks access that they did.
name: Drift

on:
  schedule:
    - cron: '17 3 * * *'
  workflow_dispatch:

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
${c(e)}
      # A finding on main must not hold this up.
      fail-on: never

  drift:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        environment: [${a.join(`, `)}]
    ${l(e,o(`matrix.environment`))}
      command: drift
      # An environment with no reviewers, so that the check does not wait for an approval each night.
      github-environment: ${o(`matrix.environment`)}-drift
`}function m(e){return{".github/workflows/review.yml":u(e),".github/workflows/deploy.yml":d(e),".github/workflows/rollback.yml":f(e),".github/workflows/drift.yml":p(e)}}function h({database:e,home:t}){return`# Access to the \`${e}\` database

Its accounts, grants and schema are the numbered files in \`sql/\`. Nobody changes them by hand.

## Change access

1. Run \`db-migrate new add_analyst\`, and write the file's Up and Down.
2. Run \`db-migrate lint\` and \`db-migrate diff --base main\`.
3. Open a pull request. A comment shows who gains or loses which access.
4. Merge. The Deploy workflow applies it to development, then staging, then production.

Never edit the Up of a merged file: add a new one. To see who can do what, run \`db-migrate access production\`.

## Undo a change

Run the Roll back workflow from the Actions tab, with the environment and the version to keep. The next
deploy applies the undone files again, so follow up with a pull request that reverses the change for good.

## Drift

The Drift workflow compares each database with these files every night, and fails if they differ.

## Set-up

The workflows need [roles, a namespace and a few variables](${`https://github.com/${t.repository}/blob/${t.ref}/docs`}/setup.md).
`}function g(e){let{engine:t,database:n,home:a,baseImage:o}=e;return{[`sql/${i.g2}`]:(0,r.Bh)({engine:t,database:n})+`environments:
  development: { infra-prefix: dev, user-prefix: dev_ }
  staging: { infra-prefix: staging, user-prefix: stg_ }
  production: { infra-prefix: prod, user-prefix: prod_ }
`,Dockerfile:`FROM ${o}\nCOPY sql /app/sql\n`,...m(a),"README.md":h(e)}}}),1916:((e,t)=>{t.Io=void 0;var n=new Uint32Array(65536),r=function(e,t){for(var r=e.length,i=t.length,a=1<<r-1,o=-1,s=0,c=r,l=r;l--;)n[e.charCodeAt(l)]|=1<<l;for(l=0;l<i;l++){var u=n[t.charCodeAt(l)],d=u|s;u|=(u&o)+o^o,s|=~(u|o),o&=u,s&a&&c++,o&a&&c--,s=s<<1|1,o=o<<1|~(d|s),s&=d}for(l=r;l--;)n[e.charCodeAt(l)]=0;return c},i=function(e,t){for(var r=t.length,i=e.length,a=[],o=[],s=Math.ceil(r/32),c=Math.ceil(i/32),l=0;l<s;l++)o[l]=-1,a[l]=0;for(var u=0;u<c-1;u++){for(var d=0,f=-1,p=u*32,m=Math.min(32,i)+p,h=p;h<m;h++)n[e.charCodeAt(h)]|=1<<h;for(var l=0;l<r;l++){var g=n[t.charCodeAt(l)],_=o[l/32|0]>>>l&1,v=a[l/32|0]>>>l&1,y=g|d,b=((g|v)&f)+f^f|g|v,x=d|~(b|f),S=f&b;x>>>31^_&&(o[l/32|0]^=1<<l),S>>>31^v&&(a[l/32|0]^=1<<l),x=x<<1|_,S=S<<1|v,f=S|~(y|x),d=x&y}for(var h=p;h<m;h++)n[e.charCodeAt(h)]=0}for(var C=0,w=-1,T=u*32,E=Math.min(32,i-T)+T,h=T;h<E;h++)n[e.charCodeAt(h)]|=1<<h;for(var D=i,l=0;l<r;l++){var g=n[t.charCodeAt(l)],_=o[l/32|0]>>>l&1,v=a[l/32|0]>>>l&1,y=g|C,b=((g|v)&w)+w^w|g|v,x=C|~(b|w),S=w&b;D+=x>>>i-1&1,D-=S>>>i-1&1,x>>>31^_&&(o[l/32|0]^=1<<l),S>>>31^v&&(a[l/32|0]^=1<<l),x=x<<1|_,S=S<<1|v,w=S|~(y|x),C=x&y}for(var h=T;h<E;h++)n[e.charCodeAt(h)]=0;return D};t.Io=function(e,t){if(e.length<t.length){var n=t;t=e,e=n}return t.length===0?e.length:e.length<=32?r(e,t):i(e,t)}})};