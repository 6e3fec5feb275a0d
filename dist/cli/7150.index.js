"use strict";exports.id=7150,exports.ids=[7150],exports.modules={2939:((__unused_webpack_module,__webpack_exports__,__webpack_require__)=>{__webpack_require__.d(__webpack_exports__,{V:()=>externalAccountTest,g2:()=>CONFIG_FILE,jY:()=>findEnvironment,kt:()=>matchesGlob,pE:()=>resolveConfig});var _errors_js__WEBPACK_IMPORTED_MODULE_0__=__webpack_require__(9984),_suggest_js__WEBPACK_IMPORTED_MODULE_1__=__webpack_require__(3279);const CONFIG_FILE="db-migrate.yaml",DEFAULT_SECRET="/${INFRA_PREFIX}/rds/${DATABASE}/credentials",DEFAULT_ENVIRONMENTS=new Map([["development",{"infra-prefix":"dev","user-prefix":"dev_"}],["staging",{"infra-prefix":"staging","user-prefix":"stg_"}],["production",{"infra-prefix":"prod","user-prefix":"prod_"}]]);function fillIn(template,values){let complete=!0;const filled=template.replace(/\$\{(\w+)\}/g,(_,name)=>(complete&&=values.has(name),values.get(name)??""));return complete?filled:void 0}function resolveEnvironment(name,file,engine,overrides){const own=file.environments?.[name]??{},settings={...DEFAULT_ENVIRONMENTS.get(name),...file,...own},database=overrides.database??settings.database??(engine==="dsql"?"postgres":void 0),variables=new Map(Object.entries({...file.variables,...own.variables})).set("ENVIRONMENT",name);database!==void 0&&variables.set("DATABASE",database),settings["user-prefix"]!==void 0&&variables.set("APP_USER_PREFIX",settings["user-prefix"]);const forSecrets=new Map([["INFRA_PREFIX",settings["infra-prefix"]??name],...variables]),secretVariables=new Map;for(const[variable,written]of Object.entries({...file["secret-variables"],...own["secret-variables"]})){if(own.variables?.[variable]!==void 0&&own["secret-variables"]?.[variable]===void 0)continue;const reference=typeof written=="string"?{secret:written}:written,secret2=fillIn(reference.secret,forSecrets);if(secret2===void 0)throw new _errors_js__WEBPACK_IMPORTED_MODULE_0__.eb(`${CONFIG_FILE}: the secret of ${variable} uses a variable that ${name} does not set.`,`It can use ${[...forSecrets.keys()].join(", ")}.`);secretVariables.set(variable,{...reference,secret:secret2}),variables.delete(variable)}const secret=fillIn(settings.secret??DEFAULT_SECRET,forSecrets);return{name,database,secret,variables,secretVariables,settings}}function resolveConfig(file,overrides){const engine=overrides.engine??file.engine??"mysql",names=file.environments?Object.keys(file.environments):[...DEFAULT_ENVIRONMENTS.keys()];return{engine,naming:overrides.naming??file.naming??"sequential",versionTable:file["version-table"]??"goose_db_version",environments:names.map(name=>resolveEnvironment(name,file,engine,overrides)),externalAccounts:file["external-accounts"]??[],rules:file.rules??{},written:file}}function findEnvironment(config,name){const found=config.environments.find(environment=>environment.name===name);if(found!==void 0)return found;const names=config.environments.map(environment=>environment.name);throw new _errors_js__WEBPACK_IMPORTED_MODULE_0__.eb(`There is no environment "${name}".${(0,_suggest_js__WEBPACK_IMPORTED_MODULE_1__.a)(name,names)}`,`Use one of ${names.join(", ")}, or add it under "environments" in ${CONFIG_FILE}.`)}function externalAccountTest(config,environment){const patterns=config.externalAccounts.map(pattern=>fillIn(pattern,environment.variables)??pattern);return account=>patterns.some(pattern=>matchesGlob(pattern,account)||matchesGlob(`${pattern}@*`,account))}function matchesGlob(pattern,text){const[first="",...middle]=pattern.split("*"),last=middle.pop();if(last===void 0)return text===first;let position=first.length;for(const part of middle){const found=text.indexOf(part,position);if(found===-1)return!1;position=found+part.length}return text.startsWith(first)&&text.endsWith(last)&&position<=text.length-last.length}}),3279:((__unused_webpack_module,__webpack_exports__,__webpack_require__)=>{__webpack_require__.d(__webpack_exports__,{a:()=>didYouMean,p:()=>nearest});var fastest_levenshtein__WEBPACK_IMPORTED_MODULE_0__=__webpack_require__(1916);function nearest(word,candidates){const plain=text=>text.toLowerCase().replace(/[-_ ]/g,""),typed=plain(word.slice(0,100));let best,limit=Math.max(2,Math.floor(typed.length/3));for(const candidate of candidates){const meant=plain(candidate),edits=(0,fastest_levenshtein__WEBPACK_IMPORTED_MODULE_0__.Io)(typed,meant),score=typed.length>=3&&meant.startsWith(typed)?Math.min(edits,2):edits;score<=limit&&score<meant.length&&([best,limit]=[candidate,score-1])}return best}function didYouMean(word,candidates){const meant=nearest(word,candidates);return meant===void 0?"":` Did you mean "${meant}"?`}}),7150:((__unused_webpack_module,__webpack_exports__,__webpack_require__)=>{__webpack_require__.d(__webpack_exports__,{schemaRepoFiles:()=>schemaRepoFiles});var dist=__webpack_require__(8815),config=__webpack_require__(2939);const ENVIRONMENTS=["development","staging","production"],expression=text=>`\${{ ${text} }}`,uses=({repository,ref},file)=>`uses: ${repository}/.github/workflows/${file}@${ref}`;function buildJob(home){return`  build:
    ${uses(home,"build.yml")}
    permissions:
      contents: read
      id-token: write # for the push role
    with:
      image: ${expression("vars.DB_MIGRATE_IMAGE")}
      role-arn: ${expression("vars.DB_MIGRATE_PUSH_ROLE")}
      region: ${expression("vars.AWS_REGION")}`}function migrateCall(home,environment){return`${uses(home,"migrate.yml")}
    permissions:
      id-token: write # for the deploy role
    with:
      image: ${expression("vars.DB_MIGRATE_IMAGE")}
      digest: ${expression("needs.build.outputs.digest")}
      environment: ${environment}`}function review(home){return`name: Review

on:
  pull_request:
  merge_group:

permissions: {}

concurrency:
  group: review/${expression("github.ref")}
  cancel-in-progress: true

jobs:
  review:
    ${uses(home,"review.yml")}
    permissions:
      contents: read
      pull-requests: write # for the comment
`}function deploy(home){const jobs=ENVIRONMENTS.map((environment,index)=>{const needs=index===0?"build":`[build, ${ENVIRONMENTS[index-1]}]`;return`  ${environment}:
    needs: ${needs}
    ${migrateCall(home,environment)}`});return`# One image goes to each environment in turn. A failure stops it there.
name: Deploy

on:
  push:
    branches: [main]
    paths: [sql/**, Dockerfile]
  workflow_dispatch:

permissions: {}

jobs:
${[buildJob(home),...jobs].join(`

`)}
`}function rollback(home){return`name: Roll back
run-name: Roll ${expression("inputs.environment")} back to ${expression("inputs.to")}

on:
  workflow_dispatch:
    inputs:
      environment:
        description: The environment to roll back
        type: choice
        options: [${ENVIRONMENTS.join(", ")}]
        required: true
      to:
        description: The version to keep. Every later migration is undone.
        type: string
        required: true

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
${buildJob(home)}

  rollback:
    needs: build
    ${migrateCall(home,expression("inputs.environment"))}
      command: rollback
      to: ${expression("inputs.to")}
`}function drift(home){return`# Fails when a database holds access that its migrations did not give, or lacks access that they did.
name: Drift

on:
  schedule:
    - cron: '17 3 * * *'
  workflow_dispatch:

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
${buildJob(home)}

  drift:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        environment: [${ENVIRONMENTS.join(", ")}]
    ${migrateCall(home,expression("matrix.environment"))}
      command: drift
      # An environment with no reviewers, so that the check does not wait for an approval each night.
      github-environment: ${expression("matrix.environment")}-drift
`}function workflowFiles(home){return{".github/workflows/review.yml":review(home),".github/workflows/deploy.yml":deploy(home),".github/workflows/rollback.yml":rollback(home),".github/workflows/drift.yml":drift(home)}}const files_ENVIRONMENTS=`environments:
  development: { infra-prefix: dev, user-prefix: dev_ }
  staging: { infra-prefix: staging, user-prefix: stg_ }
  production: { infra-prefix: prod, user-prefix: prod_ }
`;function readme({database,home}){const docs=`https://github.com/${home.repository}/blob/${home.ref}/docs`;return`# Access to the \`${database}\` database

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

The workflows need [roles, a namespace and a few variables](${docs}/setup.md).
`}function schemaRepoFiles(repo){const{engine,database,home,baseImage}=repo;return{[`sql/${config.g2}`]:(0,dist.As)({engine,database})+files_ENVIRONMENTS,Dockerfile:`FROM ${baseImage}
COPY sql /app/sql
`,...workflowFiles(home),"README.md":readme(repo)}}}),1916:((__unused_webpack_module,exports2)=>{var __webpack_unused_export__;__webpack_unused_export__=!0,exports2.Io=__webpack_unused_export__=void 0;var peq=new Uint32Array(65536),myers_32=function(a,b){for(var n=a.length,m=b.length,lst=1<<n-1,pv=-1,mv=0,sc=n,i=n;i--;)peq[a.charCodeAt(i)]|=1<<i;for(i=0;i<m;i++){var eq=peq[b.charCodeAt(i)],xv=eq|mv;eq|=(eq&pv)+pv^pv,mv|=~(eq|pv),pv&=eq,mv&lst&&sc++,pv&lst&&sc--,mv=mv<<1|1,pv=pv<<1|~(xv|mv),mv&=xv}for(i=n;i--;)peq[a.charCodeAt(i)]=0;return sc},myers_x=function(b,a){for(var n=a.length,m=b.length,mhc=[],phc=[],hsize=Math.ceil(n/32),vsize=Math.ceil(m/32),i=0;i<hsize;i++)phc[i]=-1,mhc[i]=0;for(var j=0;j<vsize-1;j++){for(var mv_1=0,pv_1=-1,start_1=j*32,vlen_1=Math.min(32,m)+start_1,k=start_1;k<vlen_1;k++)peq[b.charCodeAt(k)]|=1<<k;for(var i=0;i<n;i++){var eq=peq[a.charCodeAt(i)],pb=phc[i/32|0]>>>i&1,mb=mhc[i/32|0]>>>i&1,xv=eq|mv_1,xh=((eq|mb)&pv_1)+pv_1^pv_1|eq|mb,ph=mv_1|~(xh|pv_1),mh=pv_1&xh;ph>>>31^pb&&(phc[i/32|0]^=1<<i),mh>>>31^mb&&(mhc[i/32|0]^=1<<i),ph=ph<<1|pb,mh=mh<<1|mb,pv_1=mh|~(xv|ph),mv_1=ph&xv}for(var k=start_1;k<vlen_1;k++)peq[b.charCodeAt(k)]=0}for(var mv=0,pv=-1,start=j*32,vlen=Math.min(32,m-start)+start,k=start;k<vlen;k++)peq[b.charCodeAt(k)]|=1<<k;for(var score=m,i=0;i<n;i++){var eq=peq[a.charCodeAt(i)],pb=phc[i/32|0]>>>i&1,mb=mhc[i/32|0]>>>i&1,xv=eq|mv,xh=((eq|mb)&pv)+pv^pv|eq|mb,ph=mv|~(xh|pv),mh=pv&xh;score+=ph>>>m-1&1,score-=mh>>>m-1&1,ph>>>31^pb&&(phc[i/32|0]^=1<<i),mh>>>31^mb&&(mhc[i/32|0]^=1<<i),ph=ph<<1|pb,mh=mh<<1|mb,pv=mh|~(xv|ph),mv=ph&xv}for(var k=start;k<vlen;k++)peq[b.charCodeAt(k)]=0;return score},distance=function(a,b){if(a.length<b.length){var tmp=b;b=a,a=tmp}return b.length===0?a.length:a.length<=32?myers_32(a,b):myers_x(a,b)};exports2.Io=distance;var closest=function(str,arr){for(var min_distance=1/0,min_index=0,i=0;i<arr.length;i++){var dist=distance(str,arr[i]);dist<min_distance&&(min_distance=dist,min_index=i)}return arr[min_index]};__webpack_unused_export__=closest})};
