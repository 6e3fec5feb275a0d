"use strict";exports.id=2777,exports.ids=[2777,4240,9147],exports.modules={16621:((e,t,n)=>{n.d(t,{AM:()=>u,lK:()=>r,uc:()=>f});let r=[0,1,2,3,4,5],i=e=>`JSON_VALUE(Priv, '$.${e}')`,a=(e,t)=>[`${i(`${e}plugin`)} AS plugin${t}`,`COALESCE(${i(`${e}authentication_string`)}, '') = '' AS no_password${t}`],o=(e,t)=>`CAST(JSON_EXTRACT(User_attributes, '$.${e}') AS CHAR) AS ${t}`,s=`${[...a(``,``),...r.flatMap(e=>a(`auth_or[${e}].`,String(e))),`JSON_LENGTH(Priv, '$.auth_or') AS alternatives`,...[`access`,`account_locked`,`default_role`,`password_lifetime`,`max_statement_time`,`ssl_type`,`ssl_cipher`,`x509_issuer`,`x509_subject`,`max_questions`,`max_updates`,`max_connections`,`max_user_connections`].map(e=>`${i(e)} AS ${e}`)].join(`,
  `)}
  FROM mysql.global_priv`,c=`plugin, COALESCE(authentication_string, '') = '' AS no_password,
  account_locked, password_expired, password_lifetime, ssl_type, ssl_cipher, x509_issuer, x509_subject,
  max_questions, max_updates, max_connections, max_user_connections,
  Password_reuse_history, Password_reuse_time, Password_require_current,
  ${o(`Password_locking.failed_login_attempts`,`failed_login_attempts`)},
  ${o(`Password_locking.password_lock_time_days`,`password_lock_time`)},
  ${o(`Restrictions`,`restrictions`)},
  Select_priv, Insert_priv, Update_priv, Delete_priv, Create_priv, Drop_priv, Reload_priv, Shutdown_priv,
  Process_priv, File_priv, Grant_priv, References_priv, Index_priv, Alter_priv, Show_db_priv, Super_priv,
  Create_tmp_table_priv, Lock_tables_priv, Execute_priv, Repl_slave_priv, Repl_client_priv,
  Create_view_priv, Show_view_priv, Create_routine_priv, Alter_routine_priv, Create_user_priv, Event_priv,
  Trigger_priv, Create_tablespace_priv, Create_role_priv, Drop_role_priv
  FROM mysql.user`,l=`SELECT DISTINCT User, Host, CURRENT_USER() AS migrating_account,`,u={mariadb:`${l}\n  ${s}`,mysql:`${l}\n  ${c}`,either:`${l}\n/*!80000\n  ${c}\n*/ /*M!\n  ${s}\n*/`},d=e=>e.trim().replace(/\s+/g,` `);function f(e){return Object.values(u).some(t=>d(t)===d(e))}}),6773:((e,t,n)=>{n.d(t,{Dp:()=>u,K6:()=>d,U9:()=>p,Ys:()=>l,h1:()=>f,iQ:()=>h});var r=n(77030);let i=`[a-z]{2,4}(?:-[a-z]+)+-\\d+`,a=`(?:amazonaws\\.(?:com|com\\.cn|eu)|c2s\\.ic\\.gov|sc2s\\.sgov\\.gov)`,o=RegExp(`^(?:[^.]+\\.)+?([^.]+)\\.(?:(${i})\\.rds(?:-fips)?|rds(?:-fips)?\\.(${i}))\\.${a}$`),s=RegExp(`^[^.]+\\.[^.]+\\.global\\.rds\\.${a}$`),c=RegExp(`^([^.]+)\\.dsql[^.]*\\.(${i})\\.on\\.aws$`);function l(e){let t=e.toLowerCase().replace(/\.$/,``),[,n,r]=c.exec(t)??[];if(n&&r)return{kind:`dsql`,region:r,clusterId:n};let[,i,a,l]=o.exec(t)??[],u=a??l;return i&&u?{kind:i.startsWith(`proxy-`)?`proxy`:`rds`,region:u}:{kind:s.test(t)?`global`:`other`}}function u(e){return RegExp(`^${i}$`).test(e)}function d(e){return/^[a-z0-9]{26}$/.test(e)}function f(e,t){return`${e}.dsql.${t}.on.aws`}function p(e){return e.toLowerCase()===`localhost`||e===`::1`||(0,r.isIPv4)(e)&&e.startsWith(`127.`)}let m=[[`cn-`,`aws-cn`],[`us-gov-`,`aws-us-gov`],[`us-iso-`,`aws-iso`],[`us-isob-`,`aws-iso-b`],[`eu-isoe-`,`aws-iso-e`],[`us-isof-`,`aws-iso-f`],[`eusc-`,`aws-eusc`]];function h(e){return m.find(([t])=>e.startsWith(t))?.[1]??`aws`}}),89641:((e,t,n)=>{n.r(t),n.d(t,{setupCommand:()=>ht});var r=n(73024),i=n.n(r),a=n(76760),o=n.n(a),s=n(26848),c=n.n(s),l=n(89984),u=n(22939),d=n(30430),f=n(84240),p=n(98099),m=n(57404),h=n(41261),g=n(82030),_=n(6773),v=n(59175),y=n(38116);let b=`db-migrate`,x=`db-migrate-release`,S=e=>(e.toLowerCase().match(/[a-z\d]+/g)??[]).join(`-`);function C(e,{account:t,region:n},r){return`arn:${(0,_.iQ)(n)}:${e}:${e===`iam`?``:n}:${t}:${r}`}function w({account:e,region:t,name:n}){return`${e}.dkr.ecr.${t}.amazonaws.com${t.startsWith(`cn-`)?`.cn`:``}/${n}`}let T=({account:e,region:t})=>`${e}-${t}`,E=e=>t=>T(e)===T(t);function D({image:e,stages:t}){return[...new Map([...t,e].map(e=>[T(e),e])).values()]}function O(e,t){let n=e.stages.filter(E(t));return[...new Set(n.map(({cluster:e})=>e))].map(e=>[e,n.filter(({cluster:t})=>t===e)])}function k(e,t){let{kind:n}=(0,_.Ys)(e);if(!/^[a-z\d.-]+$/i.test(e)||n!==(t?`dsql`:`rds`)||/\.(global|cluster-(ro|custom))-/.test(e))return t?`Give the cluster's endpoint, such as ID.dsql.us-east-1.on.aws.`:`Give the instance's endpoint, or an Aurora cluster's writer endpoint, such as orders.c1a2b3.us-east-1.rds.amazonaws.com. An alias, a proxy or a reader will not do.`}function A(e,t,n){if(/^[\w/+=,.@!:-]+$/.test(e))return e;throw new l.eb(`${t} holds a character that a policy cannot name.`,`Set "${n}" in ${u.g2}.`)}function ee({engine:e},{name:t,secret:n,settings:r}){if(e===`dsql`)return{user:r.user??`admin`};if(r.auth!==`iam`)return{secret:A(n??``,`The secret of ${t}`,`secret`)};if(r.user!==void 0)return{user:A(r.user,`The user of ${t}`,`user`)};throw new l.eb(`${t} has no user, which an IAM login needs.`,`Set "user" in ${u.g2}.`)}function te(e,t,n,r){let{name:i,settings:a,secretVariables:o}=t,{host:s=``,"account-id":c=``}=a,d=k(s,e.engine===`dsql`);if(d!==void 0)throw new l.eb(`The host of ${i} in ${u.g2} cannot be set up.`,d);let f=(0,_.Ys)(s).region??``,p=(0,v.Ap)(e.engine)===`mysql`,h=A((0,y.u)(e,t),`The read-only login of ${i}`,`read-only-user`);if(h.length>(p?32:63))throw new l.eb(`The read-only login's name, ${h}, is too long.`,`Set "read-only-user" in ${u.g2}.`);let g=(e,t)=>{let r=`db-migrate-${n.name}-${S(i)}${t}`;return{githubEnvironment:e,namespace:r,githubRole:`${r}-github`,podRole:`${r}-pod`}},{cluster:b=``,fargate:x=!1,reviewers:C=[]}=n.environments[i]??{};return{name:i,account:c,region:f,cluster:b,onFargate:x,reviewers:C,host:s.toLowerCase(),port:a.port??(p?`3306`:`5432`),master:ee(e,t),secretRegion:A(a.region??f,`The region of ${i}`,`region`),otherSecrets:[...o].map(([e,{secret:t}])=>A(t,`The secret of ${e}`,`secret-variables`)),readOnlyUser:h,deploy:g((0,m.RZ)(r,i),``),drift:g((0,m.py)(r,i),`-drift`)}}function ne(e){let t=new Map;for(let{name:n,deploy:r,drift:i}of e)for(let{namespace:e,githubRole:a}of[r,i]){if(a.length>64)throw new l.eb(`The role ${a} is over IAM's 64 characters.`,`Pass a shorter --name.`);if(t.has(e))throw new l.eb(`${t.get(e)} and ${n} would share the namespace ${e}.`,`Rename one of them in ${u.g2}.`);t.set(e,n)}}function re(e){let[,t,n,r]=/^(\d{12})\.dkr\.ecr\.([a-z\d-]+)\.amazonaws\.com(?:\.cn)?\/([a-z\d._/-]+)/.exec(e)??[];return t&&n&&r?{account:t,region:n,name:r}:void 0}function ie(e,t,n){let r=e.environments.map(r=>te(e,r,t,n));ne(r);let{account:i=``,region:a=``}=r.find(({name:e})=>e===n.production)??{},o=n.baseImage===void 0?{account:i,region:a,name:`db-migrate`}:re(n.baseImage),s=`db-migrate-${t.name}`;return{prefix:s,isDsql:e.engine===`dsql`,repository:t.repository,tools:n.tools,folder:n.folder,image:{...o??{account:i,region:a},name:`${t.name}-schema`},baseImage:o,pushRole:`${s}-push`,stages:r}}function ae({stages:e},t){let n=({account:e,secretRegion:t,master:n})=>`secret`in n?`${e} ${t} ${n.secret}`:void 0;return e.flatMap(r=>r.reviewers.length===0?r.name===t?`${t} has no reviewers, so a merge reaches it with no approval.`:[]:e.flatMap(e=>{let t=n(r)!==void 0&&n(r)===n(e);return e.reviewers.length>0||!(t||e.host===r.host)?[]:`${e.name} needs no approval, and shares its ${t?`secret`:`server`} with ${r.name}. Give it its own, or pass --reviewers ${e.name}=….`}))}var oe=n(33243),j=n(77934),se=n(61419),ce=n(45170);let le=`setup/values.yaml`,M={repo:[/^[\w-]+\/[\w.-]+$/,`Give it as OWNER/NAME.`],name:[/^[a-z][a-z\d]*(-[a-z\d]+)*$/,`Use lower-case letters, digits and hyphens, and start with a letter.`],cluster:[/^[A-Za-z\d][\w-]{0,99}$/,`Give the cluster's name, not its ARN or address.`],reviewer:[/^\w[\w-]*(\/\w[\w.-]*)?$/,`Give GitHub users, or teams as ORG/TEAM.`],"account-id":[/^\d{12}$/,`Give its 12 digits.`]},N=e=>j.FsL(j.YjP(M[e][1]),j.yGV(M[e][0],M[e][1])),ue=j.rej({repository:N(`repo`),name:N(`name`),environments:j.g1P(j.YjP(),j.rej({cluster:j.lqM(N(`cluster`)),fargate:j.lqM(j.FsL(j.KIO([`true`,`false`]),j.pdi(e=>e===`true`))),reviewers:j.lqM(j.YOg(N(`reviewer`)))}))});function de(e){if(!i().existsSync(e))return;let t=(t,n)=>new l.eb(`${e}:${t}: ${n}`,`Mend it, or delete it to be asked again.`),n=(0,se.D)(i().readFileSync(e));if(!n.ok)throw t(n.line,n.message);let r=(0,ce.g)(n.text);if(!r.ok)throw t(r.line,`This YAML cannot be read: ${r.reason}.`);let{success:a,output:o,issues:s}=j.xLC(ue,r.value);if(a)return o;let c=(s[0].path??[]).map(({key:e})=>String(e));throw t((0,ce.n)(n.text,c),`${c.join(`.`)||`The file`} is not right. ${s[0].message}`)}function fe(e){return`# What "db-migrate setup" was told. Change it here or with a flag, and run that again.\n${(0,oe.Bh)(e,{noRefs:!0})}`}let P=`none`,F=([e,t])=>n=>e.test(n)?void 0:t,I=e=>e===P?[]:e.split(`,`).map(e=>e.trim().replace(/^@/,``));function pe(e){return I(e).length>6?`GitHub takes at most 6. Name a team.`:I(e).map(F(M.reviewer)).find(Boolean)}function L(e,t,n,r=[]){let i=new Map;for(let a of r){let[,r,o=``]=/^(?:([\w.-]+)=)?(.*)$/s.exec(a)??[];if(r!==void 0&&(0,u.jY)(e,r),r===void 0&&n.length===0)throw new l.eb(`${t} needs its environment.`,`Give it as ${t} ENVIRONMENT=VALUE, once for each.`);if(i.has(r))throw new l.eb(`${t} is given twice for ${r??n.join(`, `)}.`);i.set(r,o)}return new Map(e.environments.flatMap(({name:e})=>{let t=i.get(e)??(n.includes(e)?i.get(void 0):void 0);return t===void 0?[]:[[e,t]]}))}class Interview{missing=[];#e;constructor(e){this.#e=e}async answer(e,t){let{flag:n,text:r,fault:i,suggestion:a}=t;if(e!==void 0){if(i(e)===void 0)return e;throw new l.eb(`${n.replace(/[^ =]+$/,``)}${e} cannot be used.`,i(e))}for(;this.#e!==void 0;){let e=(await this.#e.ask(`${r}${a?` [${a}]`:``}: `)).trim()||(a??``),t=i(e);if(t===void 0)return e;this.#e.say(t)}return this.missing.push(t),``}}function me({environments:e},t){let[n,r]=new Set(e.map(({database:e=``})=>e)),i=S(n&&r===void 0&&n!==`postgres`?n:t.split(`/`)[1]??``);return/^[a-z]/.test(i)?i:S(`db-${i}`)}async function he(e,t,n){let{config:r,production:i,saved:a}=e,o=r.environments.map(({name:e})=>e),s=L(r,`--account-id`,o,t.accountId),c=L(r,`--cluster`,o,t.cluster),u=L(r,`--host`,o.length===1?o:[],t.host),d=L(r,`--secret`,o.length===1?o:[],t.secret),f=L(r,`--reviewers`,[i],t.reviewers),p=new Interview(n),m=await p.answer(t.repo??a?.repository??e.repository,{flag:`--repo OWNER/NAME`,text:`This repository on GitHub`,fault:F(M.repo)}),h=await p.answer(t.uses??e.home,{flag:`--uses OWNER/REPO@REF`,text:`Your copy of rds-gitops, as OWNER/REPO@REF`,fault:F([g.Jy,`Give it as ${g.yE}.`])}),_=await p.answer(t.name??a?.name??me(r,m),{flag:`--name NAME`,text:`The name of this database in AWS and Kubernetes`,fault:F(M.name)}),v={},y={},b={};async function x({name:e,settings:n}){let o=a?.environments[e],l=await p.answer(u.get(e)??n.host,{flag:`--host ${e}=ENDPOINT`,text:`The database endpoint of ${e}`,fault:e=>k(e.replace(/:[1-9]\d{0,4}$/,``),r.engine===`dsql`)}),m=await p.answer(s.get(e)??n[`account-id`],{flag:`--account-id ${e}=ID`,text:`The AWS account of ${e}`,fault:F(M[`account-id`]),suggestion:b.account}),h=await p.answer(c.get(e)??o?.cluster,{flag:`--cluster ${e}=NAME`,text:`The EKS cluster of ${e}`,fault:F(M.cluster),suggestion:b.cluster}),g=o?.reviewers&&(o.reviewers.join()||P),_=await p.answer(f.get(e)??g??(e===i?void 0:P),{flag:`--reviewers ${e}=LIST`,text:`Who approves ${e} (users, ORG/TEAM, or ${P})`,fault:pe}),[x=``,S]=l.split(`:`),C=d.get(e);y[e]={host:x,...S&&{port:S},"account-id":m,...C&&{secret:C}},v[e]={cluster:h,fargate:t.fargate??o?.fargate??!1,reviewers:I(_)},b={account:m,cluster:h}}for(let e of r.environments)await x(e);if(p.missing.length===0)return{values:{repository:m,name:_,environments:v},settings:y,home:h};throw new l.eb([`There is no terminal to ask on, so these must be flags:`,...p.missing.map(({flag:e,text:t})=>`  ${e.padEnd(30)} ${t}`)].join(`
`),`--account-id and --cluster count for every environment if they name none. Nothing was written.`)}var ge=n(57975),R=n(38815),_e=n(19147);function ve({environments:e},[t,[n=``,r]]){let i=e.find(({name:e})=>e===t);return r===void 0?Reflect.get(i?.settings??{},n):i?.variables.get(r)}function ye(e,t,n){let r=(0,R.Tp)(e,{schema:`failsafe`}),i=e=>{let t=r.getIn(e,!0);t===void 0||(0,R.jn)(t)?r.setIn(e,r.createNode({})):(0,R.jh)(t)&&(t.flow=!1)};if((0,R.jh)(r.contents)&&(r.contents.flow=!1),i([`environments`]),t.written.environments===void 0)for(let{name:e}of t.environments)i([`environments`,e]);for(let[e,t,a]of n){i([`environments`,e]);let n=Object.assign(new R.X5(a),t[0]===`account-id`&&{type:R.X5.QUOTE_SINGLE});r.setIn([`environments`,e,...t],n)}return r.toString({lineWidth:0})}function be(e,{bytes:t,config:n},r){let i=r.filter(e=>ve(n,e)!==e[2]),a=(0,se.D)(t);if(i.length===0||!a.ok)return{bytes:t,config:n};let o=new l.eb(`${e} cannot be edited safely, perhaps because of an alias. Nothing was written.`,[`Add these yourself, and run setup again:`,...i.map(([e,t,n])=>`  environments.${e}.${t.join(`.`)}: ${n}`)].join(`
`)),s;try{s=ye(a.text,n,i)}catch{throw o}let c=Buffer.from(t.includes(`\r`)?s.replaceAll(`
`,`\r
`):s),d=(0,u.pE)((0,_e.parseConfigFile)(c,e),{}),f=e=>e.environments.map(({name:e})=>e);if(!r.every(e=>ve(d,e)===e[2])||!(0,ge.isDeepStrictEqual)(f(d),f(n)))throw o;return{bytes:c,config:d}}let z=[`ecr:BatchGetImage`,`ecr:GetDownloadUrlForLayer`,`ecr:BatchCheckLayerAvailability`],xe=[`ecr:InitiateLayerUpload`,`ecr:UploadLayerPart`,`ecr:CompleteLayerUpload`,`ecr:PutImage`];function B(e,t){return S(e).replace(/-(?=\d)/g,`X`).replace(/(?:^|-)(.)/g,(e,t)=>t.toUpperCase())+t}let V=e=>B(e,`ClusterIssuer`),H=({name:e})=>B(e,`ResourceId`),U=(e,t)=>({Effect:`Allow`,Action:e,Resource:t}),W=e=>C(`ecr`,e,`repository/${e.name}`);function Se(e,t,n){return{Effect:`Allow`,Principal:{Federated:C(`iam`,e,`oidc-provider/${t}`)},Action:`sts:AssumeRoleWithWebIdentity`,Condition:{StringEquals:{[`${t}:aud`]:`sts.amazonaws.com`,[`${t}:sub`]:n}}}}function G(e,t,n,r){return Se(e,`token.actions.githubusercontent.com`,[`repo:${t}:${r}`,`repo:\${${n}}:${r}`])}function Ce(e,{namespace:t}){return Se(e,`\${${V(e.cluster)}}`,`system:serviceaccount:${t}:${b}`)}function we(e,t){return[U(`ecr:GetAuthorizationToken`,`*`),U([...z,...xe],W(e)),...t===void 0?[]:[U(z,W(t))]]}function Te(e,t){return{Effect:`Allow`,Principal:{AWS:t.map(t=>C(`iam`,{...e,account:t},`root`))},Action:[...z,`ecr:ListImages`]}}function Ee(e){return[U(`eks:DescribeCluster`,C(`eks`,e,`cluster/${e.cluster}`))]}function De({image:e},t){return[...Ee(t),U(`ecr:ListImages`,W(e))]}function Oe(e,t){let n=(0,_.Ys)(e.host);return n.kind===`dsql`?U(`dsql:DbConnect${t===`admin`?`Admin`:``}`,C(`dsql`,e,`cluster/${n.clusterId}`)):U(`rds-db:connect`,{"Fn::Sub":C(`rds-db`,e,`dbuser:\${${H(e)}}/${t}`)})}function ke({account:e,secretRegion:t},n){return n.startsWith(`arn:`)?[n,`${n}-??????`]:[C(`secretsmanager`,{account:e,region:t},`secret:${n}-??????`)]}function Ae(e){let{master:t,otherSecrets:n}=e,r=[...new Set([...`secret`in t?[t.secret]:[],...n])].flatMap(t=>ke(e,t)),i={StringLike:{"kms:ViaService":`secretsmanager.*`,"kms:EncryptionContext:SecretARN":r}};return[...`user`in t?[Oe(e,t.user)]:[],...r.length===0?[]:[U(`secretsmanager:GetSecretValue`,r),{...U(`kms:Decrypt`,`*`),Condition:i}]]}let je=`ref:refs/heads/main`,Me={DeletionPolicy:`RetainExceptOnCreate`,UpdateReplacePolicy:`Retain`},K=e=>({Version:`2012-10-17`,Statement:e}),q=(e,t)=>({Type:`String`,Description:e,AllowedPattern:t}),Ne=e=>e.replaceAll(`.`,`\\.`).replace(`/`,`@\\d+/`)+`@\\d+`;function J(e,t,n,r){return{Type:`AWS::IAM::Role`,Properties:{RoleName:e,Description:t,AssumeRolePolicyDocument:{"Fn::Sub":`${JSON.stringify(K([n]),null,2)}\n`},Policies:[{PolicyName:`db-migrate`,PolicyDocument:K(r)}]}}}function Pe(e,t,n){let r=`Should${e}`;return{Parameters:{[e]:{Type:`String`,Description:t,AllowedValues:[`true`,`false`],Default:`true`}},Conditions:{[r]:{"Fn::Equals":[{Ref:e},`true`]}},Resources:Object.fromEntries(Object.entries(n).map(([e,t])=>[e,{Condition:r,...Me,...t}]))}}function Fe({image:e,baseImage:t,repository:n,pushRole:r,stages:i}){let a=[...new Set(i.map(({account:e})=>e))].filter(t=>t!==e.account),o={Type:`AWS::ECR::Repository`,Properties:{RepositoryName:e.name,ImageTagMutability:`IMMUTABLE`,...a.length>0&&{RepositoryPolicyText:K([Te(e,a)])}}},s=G(e,n,`RepositoryWithIds`,je);return[Pe(`CreateRepository`,`False if the ECR repository ${e.name} was made elsewhere.`,{Repository:o}),{Resources:{PushRole:J(r,`Pushes the image of the migrations, from main.`,s,we(e,t))}}]}function Ie({baseImage:e,tools:t}){if(e===void 0)return[];let n=G(e,t,`ToolsWithIds`,je);return[{Parameters:{ToolsWithIds:q(`${t}, as OWNER@ID/NAME@ID.`,Ne(t))},Resources:{}},Pe(`CreateBaseRepository`,`False if the ECR repository ${e.name} and its role were made elsewhere.`,{BaseRepository:{Type:`AWS::ECR::Repository`,Properties:{RepositoryName:e.name,ImageTagMutability:`MUTABLE`}},ReleaseRole:J(x,`Pushes and promotes the base image, from main.`,n,we(e,void 0))})]}function Le(e,t){let n=(n,r,i,a,o)=>{let s=e=>B(t.name,n+e),c=G(t,e.repository,`RepositoryWithIds`,`environment:${r.githubEnvironment}`);return{[s(`Role`)]:J(r.githubRole,`Runs Jobs in ${r.namespace}.`,c,i),[s(`Access`)]:{Type:`AWS::EKS::AccessEntry`,Properties:{ClusterName:t.cluster,PrincipalArn:{"Fn::GetAtt":[s(`Role`),`Arn`]},KubernetesGroups:[r.githubRole]}},[s(`PodRole`)]:J(r.podRole,`Logs in to ${t.name} as ${o}.`,Ce(t,r),a)}},r=`The DbiResourceId of ${t.host}, or on Aurora its DbClusterResourceId.`;return{Parameters:e.isDsql?{}:{[H(t)]:q(r,`(db|cluster)-[A-Za-z0-9]+`)},Resources:{...n(`Deploy`,t.deploy,Ee(t),Ae(t),`the migrating user`),...n(`Drift`,t.drift,De(e,t),[Oe(t,t.readOnlyUser)],`the read-only login`)}}}let Re=e=>[B(e,`FargateRole`),B(e,`FargateSubnets`)];function ze({prefix:e},t,n){let r={[V(t)]:q(`The OIDC issuer of the cluster ${t}, without https://.`,`[A-Za-z0-9./-]+`)},i=n.filter(e=>e.onFargate);if(i.length===0)return{Parameters:r,Resources:{}};let[a,o]=Re(t),s=i.length===n.length?[`${e}-*`]:i.map(({deploy:e})=>`${e.namespace}*`);return{Parameters:{...r,[a]:q(`The ARN of the pod execution role of the cluster ${t}.`,`arn:.+`),[o]:{Type:`CommaDelimitedList`,Description:`Private subnets from which the database can be reached.`}},Resources:{[B(t,`FargateProfile`)]:{Type:`AWS::EKS::FargateProfile`,Properties:{ClusterName:t,PodExecutionRoleArn:{Ref:a},Subnets:{Ref:o},Selectors:s.map(e=>({Namespace:e}))}}}}}function Be(e,t){let n=[{Parameters:{RepositoryWithIds:q(`${e.repository}, as OWNER@ID/NAME@ID.`,Ne(e.repository))},Resources:{}},...E(t)(e.image)?[...Fe(e),...Ie(e)]:[],...O(e,t).map(([t,n])=>ze(e,t,n)),...e.stages.filter(E(t)).map(t=>Le(e,t))],r=e=>{let t=n.flatMap(t=>Object.entries(t[e]??{}));return t.length===0?{}:{[e]:Object.fromEntries(t)}},i=(e,t)=>({Assert:{"Fn::Equals":[{Ref:e},t]},AssertDescription:`The names in this template are those of ${t}.`});return{AWSTemplateFormatVersion:`2010-09-09`,Description:`What the workflows of ${e.repository} need to reach their databases.`,...r(`Parameters`),Rules:{RightPlace:{Assertions:[i(`AWS::AccountId`,t.account),i(`AWS::Region`,t.region)]}},...r(`Conditions`),...r(`Resources`)}}let Y=`# Written by "db-migrate setup", which overwrites it.`,Ve=`set -euo pipefail
cd "$(dirname "$0")"

fail() {
  echo "error: $*" >&2
  exit 1
}`;function X(...e){return e.map(e=>/^[\w@%+=:,./-]+$/.test(e)?e:`'${e.replaceAll(`'`,`'\\''`)}'`).join(` `)}let He=e=>`${T(e)}/cloudformation.yaml`,Ue=(e,t)=>`${T(e)}/kubernetes-${t}.yaml`;function We(e){let{name:t,host:n,port:r,master:i,secretRegion:a}=e;return[X(`database`,H(e),n,r),...`secret`in i?[X(`secret`,t,i.secret,/^arn:.*?:.*?:(.*?):/.exec(i.secret)?.[1]??a)]:[],`iam_authentication`]}function Ge({image:e,baseImage:t,tools:n}){return[X(`ecr_repository`,`CreateRepository`,`Repository`,e.name),...t===void 0?[]:[X(`ecr_repository`,`CreateBaseRepository`,`BaseRepository`,t.name),X(`repository_ids`,`ToolsWithIds`,n)]]}function Ke(e,t){let n=e.stages.filter(E(t)),r=e.isDsql?[]:n,i=O(e,t);return[`export AWS_REGION=${t.region} AWS_DEFAULT_REGION=${t.region}`,`iam=${C(`iam`,t,``).slice(0,-1)} parameters=()`,...n.map(({deploy:e,drift:t})=>X(`protected`,e.githubEnvironment,t.githubEnvironment)),X(`repository_ids`,`RepositoryWithIds`,e.repository),...i.flatMap(([e,t])=>[X(`cluster`,V(e),e),...t.some(({onFargate:e})=>e)?[X(`fargate`,...Re(e),e)]:[]]),...r.flatMap(We),`provider token.actions.githubusercontent.com`,`earlier_stack`,...E(t)(e.image)?Ge(e):[],X(`stack`,He(t)),...i.map(([e])=>X(`manifests`,e,Ue(t,e)))]}function qe(e){let t=D(e),n=[...new Set(t.map(({account:e})=>e))],r=n.map(r=>{let i=t.filter(e=>e.account===r).flatMap(t=>Ke(e,t)),a=n.filter(e=>e!==r),o=`Done with ${r}.${a.length>0?` Run this once in each of these too: ${a.join(`, `)}.`:``}`;return[`  ${r})`,...[...i,X(`echo`,o),`;;`].map(e=>`    ${e}`)].join(`
`)});return`#!/usr/bin/env bash
${Y}
# Applies the template and the manifests of the account that your AWS credentials are for, and readies its
# databases. It needs aws, kubectl and gh, and is safe to repeat.
${Ve}

REPO=${e.repository}
STACK=${e.prefix}
export AWS_PAGER='' AWS_DEFAULT_OUTPUT=text
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Whether a look-up finds its object, which it leaves in $found. Any other failure ends the script.
exists() {
  if found=$("$@" 2>"$scratch/error"); then return 0; fi
  grep -qE 'NotFound|NoSuchEntity|does not exist' "$scratch/error" || fail "$(<"$scratch/error")"
  return 1
}

# A workflow that names a missing environment creates it, open to every branch. So no role may trust one.
protected() {
  local name
  for name in "$@"; do
    [[ $(gh api "repos/$REPO/environments/$name" --jq .deployment_branch_policy.custom_branch_policies) == true ]] ||
      fail "$REPO has no protected environment $name. Run github.sh first."
  done
}

# repository_ids PARAMETER OWNER/NAME
repository_ids() {
  local found name ids
  found=$(gh api "repos/$2" --jq '"\\(.full_name) \\(.owner.login)@\\(.owner.id)/\\(.name)@\\(.id)"')
  read -r name ids <<<"$found"
  [[ $name == "$2" ]] || fail "GitHub calls $2 $name, and IAM compares exactly. Run db-migrate setup with that name."
  parameters+=("$1=$ids")
}

# provider ISSUER. A provider serves the whole account, so it is in no stack.
provider() {
  local arn=$iam:oidc-provider/$1
  if ! exists aws iam get-open-id-connect-provider --open-id-connect-provider-arn "$arn" --query ClientIDList; then
    aws iam create-open-id-connect-provider --url "https://$1" --client-id-list sts.amazonaws.com
  elif ! grep -qwF sts.amazonaws.com <<<"$found"; then
    aws iam add-client-id-to-open-id-connect-provider --open-id-connect-provider-arn "$arn" --client-id sts.amazonaws.com
  fi
}

# cluster PARAMETER NAME
cluster() {
  local found issuer mode
  found=$(aws eks describe-cluster --name "$2" --query 'cluster.[identity.oidc.issuer, accessConfig.authenticationMode]')
  read -r issuer mode <<<"$found"
  [[ $mode != CONFIG_MAP ]] || fail "The cluster $2 takes no access entries. This changes that, and cannot be undone:
  aws eks update-cluster-config --name $2 --access-config authenticationMode=API_AND_CONFIG_MAP"
  provider "\${issuer#https://}"
  parameters+=("$1=\${issuer#https://}")
}

# fargate ROLE_PARAMETER SUBNETS_PARAMETER CLUSTER: as in a profile that the cluster has.
fargate() {
  local found profile role subnets
  found=$(aws eks list-fargate-profiles --cluster-name "$3" --query fargateProfileNames)
  read -r profile _ <<<"$found"
  [[ -n $profile ]] || fail "The cluster $3 has no Fargate profile to take a role and subnets from."
  found=$(aws eks describe-fargate-profile --cluster-name "$3" --fargate-profile-name "$profile" \\
    --query "fargateProfile.[podExecutionRoleArn, join(',', subnets)]")
  read -r role subnets <<<"$found"
  parameters+=("$1=$role" "$2=$subnets")
}

# database PARAMETER HOST PORT. It leaves what it learns of the instance, or the Aurora cluster, for the next two.
database() {
  local address parent resource port checked=''
  host=$2 id=\${2%%.*} kind=instance
  if [[ $host == "$id".cluster-* ]]; then kind=cluster; fi
  while :; do
    exists aws rds "describe-db-\${kind}s" "--db-$kind-identifier" "$id" --query "(DBInstances || DBClusters)[0].[
      Endpoint.Address || Endpoint, DBClusterIdentifier, DbClusterResourceId || DbiResourceId, Endpoint.Port || Port, MasterUsername,
      MasterUserSecret.SecretArn, IAMDatabaseAuthenticationEnabled,
      PendingModifiedValues.IAMDatabaseAuthenticationEnabled, length(keys(PendingModifiedValues || \\\`{}\\\`))]" ||
      fail "This account has no database $id in $AWS_REGION. Check the host $host."
    read -r address parent resource port user managed enabled coming waiting <<<"$found"
    [[ -n $checked ]] || grep -qixF "$host" <<<"$address" || fail "In this account, $id is at $address, and not at $host."
    if [[ $kind == cluster || $parent == None ]]; then break; fi
    kind=cluster id=$parent checked=true
  done
  [[ $port == "$3" ]] || fail "$id listens on $port. Run db-migrate setup again, with :$port after its --host."
  parameters+=("$1=$resource")
}

# secret ENVIRONMENT NAME REGION: the migrating user's login. Its password is in no file or argument.
secret() {
  local password
  if exists aws secretsmanager describe-secret --secret-id "$2" --region "$3"; then return; fi
  [[ $2 != arn:* ]] || fail "There is no secret $2."
  [[ $managed == None ]] || fail "RDS keeps the password of $id. Run: db-migrate setup --secret '$1=$managed'"
  if ! IFS= read -r -s -p "The password of $user on $host, for the secret $2: " password || [[ -z $password ]]; then
    fail "There is no secret $2, and no password was given for it."
  fi
  echo
  password=\${password//\\\\/\\\\\\\\}
  printf '{"username": "%s", "password": "%s"}' "$user" "\${password//\\"/\\\\\\"}" |
    aws secretsmanager create-secret --name "$2" --region "$3" --secret-string file:///dev/stdin --query Name
}

# It is off on a new database. Applying it at once also applies every change that waits for the maintenance
# window, and one of those may restart the server.
iam_authentication() {
  local switch=(aws rds "modify-db-$kind" "--db-$kind-identifier" "$id" --enable-iam-database-authentication --apply-immediately)
  if [[ $enabled == True ]]; then
    return
  elif [[ $coming == True ]]; then
    echo "warning: IAM authentication is still to be applied to $id. Wait for that before the first deploy." >&2
  elif [[ $waiting != 0 ]]; then
    fail "$id has changes that wait for its maintenance window. When they may be applied, run this, and then this script:
  \${switch[*]}"
  else
    "\${switch[@]}" >/dev/null
    echo "Switched IAM authentication on for $id."
  fi
}

# Leaves the stack's resources in $owned. A stack whose first creation failed holds none, and cannot be updated.
earlier_stack() {
  owned=''
  exists aws cloudformation describe-stacks --stack-name "$STACK" --query 'Stacks[0].StackStatus' || return 0
  if [[ $found == ROLLBACK_COMPLETE ]]; then
    aws cloudformation delete-stack --stack-name "$STACK"
    aws cloudformation wait stack-delete-complete --stack-name "$STACK"
  else
    owned=$(aws cloudformation list-stack-resources --stack-name "$STACK" --query 'StackResourceSummaries[].LogicalResourceId')
  fi
}

# ecr_repository PARAMETER LOGICAL_ID NAME: the stack makes it, unless something else has.
ecr_repository() {
  local create=true
  if ! grep -qw "$2" <<<"$owned" && exists aws ecr describe-repositories --repository-names "$3"; then create=false; fi
  parameters+=("$1=$create")
}

# stack FILE
stack() {
  aws cloudformation deploy --stack-name "$STACK" --template-file "$1" --capabilities CAPABILITY_NAMED_IAM \\
    --no-fail-on-empty-changeset \${TEMPLATE_BUCKET:+--s3-bucket "$TEMPLATE_BUCKET"} \\
    --parameter-overrides "\${parameters[@]}" 2>"$scratch/error" ||
    grep -q 'No updates are to be performed' "$scratch/error" || fail "$(<"$scratch/error")"
}

# manifests CLUSTER FILE. Your own kubeconfig is left as it is.
manifests() {
  aws eks update-kubeconfig --name "$1" --kubeconfig "$scratch/kubeconfig" >/dev/null
  kubectl --kubeconfig "$scratch/kubeconfig" apply --filename "$2"
}

account=$(aws sts get-caller-identity --query Account)
case $account in
${r.join(`
`)}
  *) fail "Your credentials are for $account. Use those of ${n.join(` or `)}." ;;
esac
`}function Je(e,t,n){let r={DB_MIGRATE_ROLE:C(`iam`,e,`role/${t.githubRole}`),DB_MIGRATE_CLUSTER:e.cluster,DB_MIGRATE_NAMESPACE:t.namespace,AWS_REGION:e.region,...e.onFargate&&{DB_MIGRATE_JOB_PATCH:`spec: { ttlSecondsAfterFinished: 300 }`}};return[X(`environment`,t.githubEnvironment,...n),...Object.entries(r).map(e=>X(`variable`,t.githubEnvironment,...e))].join(`
`)}let Z=(e,t,n)=>X(`gh`,`variable`,`set`,t,`--repo`,e,`--body`,n);function Ye({tools:e,baseImage:t}){if(t===void 0)return[];let n=w(t);return[`# Where ${e} publishes the base image. Other schema repos share it, so it is set only once.
if ! published=$(gh variable list --repo ${e} --json name,value --jq '.[] | select(.name == "DB_MIGRATE_IMAGE") | .value'); then
  echo "warning: You cannot read the variables of ${e}. Its admin must have it publish to ${n}." >&2
elif [[ -z $published ]]; then
  ${Z(e,`AWS_REGION`,t.region)}
  ${Z(e,`DB_MIGRATE_PUSH_ROLE`,C(`iam`,t,`role/${x}`))}
  ${Z(e,`DB_MIGRATE_IMAGE`,n)}
elif [[ $published != ${n} ]]; then
  echo "warning: ${e} publishes to $published. Put that in the Dockerfile, and run db-migrate setup again." >&2
fi`]}function Xe(e){let{repository:t,image:n,pushRole:r,stages:i}=e,a={DB_MIGRATE_IMAGE:w(n),DB_MIGRATE_PUSH_ROLE:C(`iam`,n,`role/${r}`),AWS_REGION:n.region};return`${[`#!/usr/bin/env bash\n${Y}\n# Makes the environments and variables of ${t}. It needs gh, as an admin there, and is safe to repeat.\n${Ve}`,`REPO=${t}`,`# environment NAME [REVIEWER...]
# A role's trust policy sees the environment and not the branch, so the environment must admit only main.
environment() {
  local name=$1 path=repos/$REPO/environments/$1 source=repos/$REPO added='' reviewer names settings
  shift
  for reviewer in "$@"; do
    case $reviewer in
      */*) added+="\${added:+, }$(gh api "orgs/\${reviewer%/*}/teams/\${reviewer#*/}" --jq '{type: "Team", id} | tojson')" ;;
      *) added+="\${added:+, }$(gh api "users/$reviewer" --jq '{type: "User", id} | tojson')" ;;
    esac
  done
  names=$(gh api "repos/$REPO/environments" --paginate --jq '.environments[].name')
  if grep -qixF -e "$name" <<<"$names"; then source=$path; fi
  # The reviewers and the timer that it has are sent again, so that they stay. Empty ones are not sent:
  # a plan that lacks those rules refuses even that.
  # shellcheck disable=SC2016 # the dollars are jq's
  settings=$(gh api "$source" --jq '
    (.protection_rules // []) as $rules
    | ([$rules[].reviewers[]? | {type, id: .reviewer.id}] + ['"$added"'] | unique) as $reviewers
    | {deployment_branch_policy: {protected_branches: false, custom_branch_policies: true}}
    + ([$rules[] | select(.wait_timer) | {wait_timer}] | add)
    + if $reviewers == [] then {} else
        {reviewers: $reviewers, can_admins_bypass: false, prevent_self_review: any($rules[]; .prevent_self_review)}
      end
    | tojson')
  names=$(gh api --method PUT "$path" --input - --jq '.protection_rules[]?.reviewers[]?.type' <<<"$settings") ||
    fail "GitHub refused the environment $name. In a private repository, reviewers need GitHub Enterprise."
  [[ $# == 0 || -n $names ]] || fail "$name has no reviewers. Give $* access to $REPO."

  names=$(gh api "$path/deployment-branch-policies" --paginate --jq '.branch_policies[] | "\\(.type // "branch") \\(.name)"')
  if ! grep -qx 'branch main' <<<"$names"; then
    gh api --method POST "$path/deployment-branch-policies" --field name=main --silent
  fi
  if grep -vx -e 'branch main' -e '' <<<"$names" >&2; then
    echo "warning: $name also admits the above, which can therefore assume its role." >&2
  fi
  echo "The environment $name admits main\${*:+, once approved by one of: $*}."
}

# variable ENVIRONMENT NAME VALUE
variable() {
  gh variable set "$2" --repo "$REPO" --env "$1" --body "$3"
}`,...i.flatMap(e=>[Je(e,e.deploy,e.reviewers),Je(e,e.drift,[])]),Object.entries(a).map(([n,r])=>Z(t,(0,m.cG)(e,n),r)).join(`
`),...Ye(e)].join(`

`)}\n`}let Q=`rbac.authorization.k8s.io`,Ze=`run-migration`,Qe=[{apiGroups:[`batch`],resources:[`jobs`],verbs:[`create`,`get`,`delete`]},{apiGroups:[``],resources:[`pods`,`events`],verbs:[`list`]},{apiGroups:[``],resources:[`pods/log`],verbs:[`get`]}],$e={apiGroups:[`batch`],resources:[`cronjobs`],verbs:[`get`,`create`,`update`,`delete`]};function et(e,{namespace:t,githubRole:n,podRole:r},i){return[{apiVersion:`v1`,kind:`Namespace`,metadata:{name:t,labels:{"pod-security.kubernetes.io/enforce":`restricted`}}},{apiVersion:`v1`,kind:`ServiceAccount`,metadata:{name:b,namespace:t,annotations:{"eks.amazonaws.com/role-arn":C(`iam`,e,`role/${r}`)}}},{apiVersion:`${Q}/v1`,kind:`Role`,metadata:{name:Ze,namespace:t},rules:i},{apiVersion:`${Q}/v1`,kind:`RoleBinding`,metadata:{name:Ze,namespace:t},roleRef:{apiGroup:Q,kind:`Role`,name:Ze},subjects:[{apiGroup:Q,kind:`Group`,name:n}]}]}function tt({namespace:e}){return{apiVersion:`policy/v1`,kind:`PodDisruptionBudget`,metadata:{name:`db-migrate`,namespace:e},spec:{minAvailable:100,selector:{matchLabels:{"app.kubernetes.io/name":`db-migrate`}}}}}function nt(e){return e.flatMap(e=>[...et(e,e.deploy,[...Qe,$e]),tt(e.deploy),...et(e,e.drift,Qe)])}let rt=e=>`${Y}\n${e.map(e=>(0,oe.Bh)(e,{lineWidth:-1,noRefs:!0})).join(`---
`)}`;function it(e){let t=new Map([[`setup/github.sh`,Xe(e)],[`setup/aws.sh`,qe(e)]]);for(let n of D(e)){t.set(`setup/${He(n)}`,rt([Be(e,n)]));for(let[r,i]of O(e,n))t.set(`setup/${Ue(n,r)}`,rt(nt(i)))}return t}var at=n(42731);async function ot(e,t,n){let r=(0,u.jY)(e,n),i=(0,y.u)(e,r),{accounts:a,grants:o}=(await(0,at.R4)(e,r,t)).snapshot,s=a.some(({user:e,origin:t})=>e===i&&t===`created`),c=o.some(({account:e,privilege:t})=>e===i&&t===`LOGIN`);return[...s?[]:(0,p.loginMigrations)(e,t.length===0),...e.engine===`dsql`&&!c?[(0,p.KC)(e)]:[]]}var st=n(46373);let ct=[`review`,`deploy`,`rollback`,`drift`],[lt=``,ut=``]=g.yE.split(`@`);class SchemaRepo{#e;#t;constructor(e,t){this.#e=e,this.#t=t}#n(e){let t=o().join(this.#e,e);return i().statSync(t,{throwIfNoEntry:!1})?.isFile()?i().readFileSync(t,`utf8`):``}#r(e){return(0,m.RB)({folder:this.#t},e)}async name(){let e=await(0,st.q)(this.#e,`config`,`--get`,`remote.origin.url`);return/github[^/:]*(?::\d+)?[:/]([\w-]+\/[\w.-]+?)(?:\.git)?\/?$/.exec(e??``)?.[1]}home(){let e=/uses: *['"]?([\w-]+\/[\w.-]+)\/\.github\/workflows\/(?:review|build|migrate)\.yml@([\w./-]+)/,[,t,n]=ct.map(t=>e.exec(this.#n(this.#r(t)))).find(e=>e&&e[1]!==lt)??[];return t&&`${t}@${n}`}baseImage(){let e=[...this.#n(`Dockerfile`).matchAll(/^\s*FROM\s+(?:--\S+\s+)*(\S+)/gim)].at(-1)?.[1];return e===g.GA?void 0:e}outdatedWorkflows(){return[`deploy`,`drift`].map(e=>this.#r(e)).filter(e=>!/read-only: *true/.test(this.#n(e))).map(e=>o().join(this.#e,e))}withoutPlaceholders(e,t){let[n=``,r=``]=e.split(`@`),i=e=>e.replaceAll(g.GA,t??g.GA).replaceAll(`${lt}/blob/${ut}/`,`${n}/blob/${r}/`).replace(RegExp(`${lt}(/\\S+)@${ut}\\b`,`g`),`${n}$1@${r}`);return[`Dockerfile`,`README.md`,...ct.map(e=>this.#r(e))].flatMap(e=>{let t=this.#n(e);return i(t)===t?[]:[[e,i(t)]]})}#i(){let e=o().join(this.#e,`setup`);return(i().statSync(e,{throwIfNoEntry:!1})?.isDirectory()?i().readdirSync(e,{recursive:!0,encoding:`utf8`}):[]).map(e=>`setup/${e.split(o().sep).join(`/`)}`).filter(e=>/^setup\/(\w+\.sh|\d{12}-[\w-]+\/[\w-]+\.yaml)$/.test(e)&&this.#n(e).includes(Y))}write(e,t){let n=this.#i(),r=[...e.keys()].find(e=>this.#n(e)!==``&&!n.includes(e));if(r!==void 0)throw new l.yo(`${o().join(this.#e,r)} is not one that setup wrote. Nothing was written.`,`Move it elsewhere.`);let i=n.filter(t=>!e.has(t)).map(e=>[e,void 0]);return[...e,...t,...i].map(([e,t])=>{let n=o().join(this.#e,e);try{return[n,dt(n,t)]}catch(e){throw new l.yo(`Cannot write ${n}: ${(0,l.bD)(e)}`,`Mend that and run setup again.`)}})}}function dt(e,t){if(t===void 0)return i().rmSync(e),`removed`;let n=i().existsSync(e)?i().readFileSync(e):void 0;return n?.equals(Buffer.from(t))?`unchanged`:(i().mkdirSync(o().dirname(e),{recursive:!0}),i().writeFileSync(e,t,{mode:e.endsWith(`.sh`)?493:420}),n===void 0?`created`:`updated`)}var $=n(64267);async function ft(e,t){if(!process.stdin.isTTY||!process.stderr.isTTY)return he(e,t,void 0);let n=c().createInterface({input:process.stdin,output:process.stderr}),r=()=>{throw new l.eb(`Stopped. Nothing was written.`)};try{return await he(e,t,{ask:e=>n.question(e).catch(r),say:e=>$.qB.info(e)})}finally{n.close()}}function pt({engine:e,environments:t},n){for(let{name:r,database:i}of t){if(i===void 0)throw new l.eb(`${r} has no database.`,`Set "database" in ${n}.`);if(e===`dsql`&&i!==`postgres`)throw new l.eb(`Aurora DSQL has only the database "postgres".`,`Remove "database" from ${n}.`)}}function mt({tools:e,baseImage:t},n){let r=e=>`bash ${o().join(n,`setup`,e)}`;return[`Nothing outside this folder has changed. Read the files, and then:`,`  ${r(`github.sh`)}`,`  ${r(`aws.sh`)}`,...t?[`  gh workflow run release.yml --repo ${e} --field stable=new`]:[],`Then commit them, and open a pull request.`].join(`
`)}async function ht(e,t){let[n,r]=[o().join(e,`sql`),`sql/${u.g2}`],a=o().join(e,r);if(!i().existsSync(a))throw new l.eb(`There is no ${a}.`,`Run "db-migrate init" first.`);let{config:s}=await(0,d.openDirectory)(n,{});pt(s,a);let c=(0,f.folderInRepo)(e),g=new SchemaRepo(e,c),_=(0,m.zS)(s.environments.map(({name:e})=>e)),{values:v,settings:y,home:b}=await ft({config:s,production:_,saved:de(o().join(e,le)),repository:await g.name(),home:g.home()},t),x=Object.entries(y).flatMap(([e,t])=>Object.entries(t).map(([t,n])=>[e,[t],n])),S=be(a,{bytes:i().readFileSync(a),config:s},x),[T=``]=b.split(`@`),E=ie(S.config,v,{tools:T,folder:c,production:_,baseImage:g.baseImage()}),D=be(a,S,(E.isDsql?E.stages:[]).map(e=>[e.name,[`variables`,p.YA],C(`iam`,e,`role/${e.drift.podRole}`)])),O=it(E),k=g.write(O,[[le,fe(v)],[r,D.bytes],...g.withoutPlaceholders(b,E.baseImage&&`${w(E.baseImage)}:stable`)]),A=await ot(D.config,(await(0,d.openDirectory)(n,{})).migrations,_);for(let e of await(0,h.writeMigrations)(n,A))k.push([e,`created`]);if(t.format===`json`){let e=e=>k.flatMap(([t,n])=>n===e?t:[]);(0,$.Q2)({created:e(`created`),updated:e(`updated`),unchanged:e(`unchanged`),removed:e(`removed`)})}else for(let[e,t]of k)(0,$.yy)(`${t.padEnd(9)}  ${e}`);for(let e of ae(E,_))$.qB.warn(e);E.baseImage===void 0&&$.qB.warn(`The Dockerfile's FROM line names no ECR repository, so nothing is set up to pull that image.`);for(let e of g.outdatedWorkflows())$.qB.warn(`${e} does not use the read-only login. Delete it, and run "db-migrate init" to write it anew.`);for(let[e,t]of O)!e.endsWith(`cloudformation.yaml`)||t.length<=51200||$.qB.warn(`${e} is too large to send directly. Name a bucket in TEMPLATE_BUCKET when you run aws.sh.`);$.qB.info(mt(E,e))}}),19147:((e,t,n)=>{n.r(t),n.d(t,{parseConfigFile:()=>E});var r=n(77934),i=n(89984),a=n(13324),o=n(59175);function s(e,t){return r.lqM(r.FsL(e,r.h_(t)))}let c=r.FsL(r.YjP(),r.yGV(/^[^\r\n\0]*$/,`must be one line`)),l=r.FsL(c,r.hq(`must not be empty`)),u=r.FsL(r.YjP(),r.yGV(/^(0|\d+(ms|s|m|h))$/,`must be a time such as 500ms, 30s or 5m`)),d=r.FsL(r.YjP(),r.yGV(/^[A-Za-z][A-Za-z0-9_]*$/,`must be a letter followed by letters, digits or _`),r.uQk([`APP_USER_PREFIX`,`DATABASE`,`ENVIRONMENT`],`is built in and cannot be set here`)),f={database:s(l,"The database. Migrations see it as ${DATABASE}."),secret:s(l,`The Secrets Manager secret that holds the migrating user's credentials.`),host:s(l,`The server's host name. It beats the one in the secret.`),port:s(r.FsL(r.YjP(),r.yGV(/^[1-9]\d{0,4}$/,`must be a port number`),r.yuE({number:!0})),`The server's port.`),region:s(l,`The AWS region of the database and its secrets.`),auth:s(r.KIO([`password`,`iam`]),`How the migrating user logs in.`),user:s(l,"The migrating user. Needed with `auth: iam`; a review uses it to see lock-outs."),"ca-file":s(l,`A PEM file of roots to trust in place of the RDS ones, relative to this file.`),"resource-id":s(l,`The db-…, cluster-… or prx-… id that IAM policies name.`),"account-id":s(r.FsL(r.YjP(),r.yGV(/^\d{12}$/,`must be 12 digits`),r.yuE({number:!0})),`The AWS account that owns the database.`),"server-version":s(r.FsL(r.YjP(),r.yGV(/^\d+(\.\d+)*$/,`must be a version such as 16 or 8.4`),r.yuE({number:!0})),`The server's version, where access depends on it. Without it, a review assumes the newest.`),"partial-revokes":s(r.KIO([`on`,`off`]),`MySQL's partial_revokes. Aurora MySQL 3 has it on.`),"trust-function-creators":s(r.KIO([`on`,`off`]),`MySQL's log_bin_trust_function_creators, without which RDS refuses triggers and functions.`),"lock-timeout":s(u,`How long a statement may wait for a table lock. 0 is no limit of ours.`),"runner-wait":s(u,`How long to wait for another runner to finish.`),"connect-wait":s(u,`How long to retry a server that is not up yet.`),variables:s(r.g1P(d,r.FsL(c,r.yuE({number:!0}))),"Values for ${NAME} under ENVSUB ON."),"secret-variables":s(r.g1P(d,r.KCZ([l,r.rej({secret:l,key:r.lqM(l)})])),`Variables that the runner reads from Secrets Manager: a secret, or a secret and a key in its JSON.`)},p=r.rej({"infra-prefix":s(c,"The ${INFRA_PREFIX} of secret names."),"user-prefix":s(c,"The ${APP_USER_PREFIX} of account names."),...f}),m=r.FsL(r.YOg(l),r.BpQ(1,`must name at least one`)),h=r.rej({objects:s(m,`Tables and columns: billing.cards, public.customers.ssn, billing.*. All by default.`),privilege:s(r.KIO([`read`,`write`]),`Either by default.`),accounts:s(m,"The logins that it holds for. `*` matches any text. All by default."),environments:s(m,`Where it holds. Everywhere by default.`),only:s(r.YOg(l),`Nobody else may reach them. An empty list is nobody.`),"max-duration":s(r.FsL(r.YjP(),r.yGV(/^[1-9]\d{0,3}[smhdw]$/,`must be a time such as 8h, 14d or 2w`)),`Such reach must expire within this time.`)}),g=r.rej({engine:s(r.KIO(o.ug),`The database engine.`),naming:s(r.KIO(o.ON),"`sequential` is NNN_snake_case.sql; `goose` allows any version."),"version-table":s(r.FsL(r.YjP(),r.yGV(/^(\w+\.)?\w+$/,`must be a plain name, or schema.name`)),`goose's version table.`),"read-only-user":s(r.FsL(r.YjP(),r.yGV(/^([\w.-]|\$\{\w+\})+$/,`must be letters, digits, dots, -, _ and variables`)),"The login of `--read-only`. By default ${APP_USER_PREFIX}${DATABASE}_drift."),...f,environments:s(r.FsL(r.g1P(r.FsL(r.YjP(),r.yGV(/^[A-Za-z0-9][\w.-]*$/,`must be letters, digits, dots, - and _`)),r.mee(p)),r.bPf(1,`must name at least one`),r.bIj(100,`must name at most 100`)),`Replaces the default three: development, staging and production.`),scope:s(r.KIO([`server`,`database`]),`What drift and import answer for: every account on the server, or all that reaches this database.`),"external-accounts":s(r.YOg(l),"Accounts that are managed elsewhere. `*` matches any text. Reviews expect them and drift leaves them out."),guardrails:s(r.g1P(l,h),`What must stay true of who reaches which data, by name.`),rules:s(r.rej(r.v4Y(a.I,r.lqM(r.KIO([`error`,`warning`,`off`])))),`The severity of each rule.`)});var _=n(61419),v=n(51199),y=n(43279),b=n(45170);let x=`The keys are described in docs/config.md of rds-gitops.`;function S(e){return(e.path??[]).map(({key:e})=>String(e))}function C(e){let t=S(e),n=t.length===0?`The file`:`"${t.join(`.`)}"`;if(e.type===`strict_object`&&e.expected===`never`){let e=Object.keys((t.length===1?g:p).entries),r=t.at(-1)??``;return t.length===2&&t[0]===`rules`?`${n} is not a rule.${(0,y.a)(r,a.I)}`:`${n} is not a key.${t.length===1&&r in p.entries?` It belongs in an environment.`:(0,y.a)(r,e)}`}if(e.type===`picklist`){let t=(e.expected??``).match(/\w+/g)??[],r=typeof e.input==`string`?(0,y.a)(e.input,t):``;return`${n} must be one of ${t.join(`, `)}.${r}`}return e.kind===`validation`?`${n} ${e.message}.`:e.type===`union`?`${n} must be a secret's name, or have the keys "secret" and "key".`:`${n} must be ${{string:`a single value`,array:`a list`}[e.type]??`a mapping of keys to values`}.`}function w(e,t){if(typeof e!=`object`||!e||Array.isArray(e))return e;let n=Object.entries(e).filter(([,e])=>e!==null||t===`.environments`);return Object.fromEntries(n.map(([e,n])=>[e,w(n,`${t}.${e}`)]))}function T(e){for(let[t,n]of e.split(`
`).entries()){let e=(0,v.N)(n.split(`#`)[0]??``);if(e!==void 0)return`Line ${t+1} holds ${e}. Type it again as plain text.`}}function E(e,t){if(e.length>262144)throw new i.eb(`${t} is over the limit of 256 KiB.`,x);let n=(0,_.D)(e);if(!n.ok)throw new i.eb(`${t}:${n.line}: ${n.message}`,`Save it as UTF-8.`);let{text:a}=n,o=(...e)=>new i.eb(e.join(`
`),T(a)??x),s=(0,b.g)(a);if(!s.ok)throw o(`${t}:${s.line}: This YAML cannot be read: ${s.reason}.`);if(Array.isArray(s.value))throw o(`${t}:1: The file must be a mapping, not a list.`);let c=r.xLC(g,w(s.value,``)??{});if(c.success)return c.output;throw o(...c.issues.slice(0,20).map(e=>`${t}:${(0,b.n)(a,S(e))}: ${C(e)}`))}}),40017:((e,t,n)=>{n.d(t,{bU:()=>m,fT:()=>h,ht:()=>g});var r=n(18271),i=n(19432),a=n(43279);class VariableFault extends Error{advice;constructor(e,t){super(e),this.advice=t}}function o(e,t,n,r){if(e.includes(`\0`))return`a NUL character`;if(t.kind===`quoted`&&!t.nested)return n===`mysql`&&t.backslash&&e.includes(`\\`)?`a backslash, inside a MySQL string`:void 0;let i=t.kind===`code`?`outside quotes`:`inside text that may be run as SQL again`;if(/['"`\\]/.test(e))return`a quote or backslash, ${i}`;if(n===`postgres`&&/^\$|\$$|\$\w*\$/.test(e))return`a $ that could end a quote, ${i}`;if(!(t.kind===`quoted`||t.kind===`dollar`&&t.inString))return r&&/[^\w.]/.test(e)?`more than letters, digits, dots and _, outside quotes`:/[;#]|--|\/\*|\*\//.test(e)?`a semicolon or comment mark, outside quotes`:void 0}function s(e,t,n,{family:r,environment:i}){let a=o(t,n,r,i.secretVariables.has(e));if(a!==void 0)throw new VariableFault(`The value of ${e} in ${i.name} cannot be put here exactly: it holds ${a}.`,`Change the value, or use the variable in a plain string of its own, as in '\${${e}}'.`);return n.kind===`quoted`?(n.backslash?t.replaceAll(`\\`,`\\\\`):t).replaceAll(n.quote,n.quote.repeat(2)):t}function c(e,{environment:t},n=``){let i=[...t.variables.keys(),...t.secretVariables.keys()],o={DATABASE:`Set "database" in db-migrate.yaml, or pass the database as an option.`,APP_USER_PREFIX:`Set "user-prefix" for this environment in db-migrate.yaml.`,[r.hD]:`To keep a statement to some environments, begin its line with \${${r.hD}?development,staging}.`};return new VariableFault(`The variable ${e} is not set in ${t.name}${n&&`: ${n}`}.${(0,a.a)(e,i)}`,(Object.hasOwn(o,e)?o[e]:void 0)??`Set it under "variables" or "secret-variables" in db-migrate.yaml, or write \\$ for a dollar sign.`)}function l({reference:e,context:t},{environment:n}){let{name:r,written:i}=e,a=n.variables.has(r)||n.secretVariables.has(r);return t.kind!==`code`&&!a&&!/^\$\{[A-Z][A-Z0-9_]*[}?:-]/.test(i)}function u(e,t){return e.slice(Math.max(0,t-64),t).some(e=>typeof e==`string`&&/identified|password/i.test(e))}let d={message:`With ENVSUB ON, a $ on this line starts a variable that is not set. It may be part of a password.`,advice:"Write \\$ for a dollar sign, or ${NAME} with the name of a variable that db-migrate.yaml sets."};function f(e,t,n){let r=Buffer.from(e),i=Math.min(Math.max(t<0?r.length+t:t,0),r.length),a=n===void 0?r.length:n<0?r.length+n:i+n;return r.subarray(i,Math.max(i,a)).toString()}function p({name:e,form:t},n,r){let{environment:a,secrets:o}=r,l=a.secretVariables.has(e);if(l&&o===void 0)return(0,i.k)(e);let u=l?o?.get(e):a.variables.get(e);if(t.kind==="default"&&(u===void 0||t.ifEmpty&&u===``))return t.fallback.map(e=>typeof e==`string`?e:p(e,n,r)).join(``);if(u===void 0)throw c(e,r,t.kind===`required`?t.message:``);return s(e,t.kind===`substring`?f(u,t.offset,t.length):u,n,r)}function m(e,t){return!t.some(r.OA)||e.variables.has(r.hD)||e.secretVariables.has(r.hD)?t:t.flatMap(t=>{let n=(0,r.OA)(t);return n===void 0?t:n.environments.includes(e.name)?n.rest:[]})}function h(e,t){let n=[],r=(e,r=0,i=[])=>{if(typeof e==`string`)return e;if(e.kind===`gap`)return t.secrets===void 0?`
`:``;try{return p(e.reference,e.context,t)}catch(a){if(!(a instanceof VariableFault))throw a;let{message:o,advice:s}=l(e,t)&&u(i,r)?d:a;return n.push({rule:`variable`,line:e.line,message:o,advice:s}),e.reference.name}};return{statements:m(t.environment,e).map(({parts:e,line:t,expires:n})=>{let i=e.length>1;return{sql:i?e.map(r).join(``):r(e[0]),line:t,varies:i,expires:n?.at}}),problems:n}}function g(e){let t=new Set,n=({name:e,form:r})=>{if(t.add(e),r.kind==="default")for(let e of r.fallback)typeof e!=`string`&&n(e)};for(let{parts:t}of e)for(let e of t)typeof e!=`string`&&e.kind===`variable`&&n(e.reference);return t}}),46373:((e,t,n)=>{n.d(t,{$:()=>a,q:()=>o});var r=n(31421),i=n(89984);function a(e,t,{input:n,env:a}={}){let o={encoding:`buffer`,maxBuffer:1/0,env:{...process.env,GIT_TERMINAL_PROMPT:`0`,GIT_LITERAL_PATHSPECS:`1`,LC_ALL:`C`,...a}};return new Promise((a,s)=>{(0,r.execFile)(`git`,[`-C`,e,...t],o,(e,t,n)=>{e?.code===`ENOENT`?s(new i.yo(`git is not installed.`,`Put git on the PATH.`)):a({ok:e===null,stdout:t,stderr:n.toString().trim()})}).stdin?.on(`error`,()=>void 0).end(n)})}async function o(e,...t){let{ok:n,stdout:r}=await a(e,t);return n?r.toString().trim():void 0}}),11982:((e,t,n)=>{n.d(t,{v:()=>o});var r=n(89984);let i=10n**13n;function a(e){let t=e.replace(/\.sql$/i,``).normalize(`NFKD`).replace(/\p{M}/gu,``).replace(/([a-z\d])([A-Z])/g,`$1 $2`).toLowerCase().match(/[a-z\d]+/g);if(t!==null)return t.join(`_`).slice(0,100);throw new r.eb(`"${e}" gives no file name.`,`Use the letters a to z and digits, as in add_analyst.`)}function o({config:e,migrations:t,strays:n},o,s){let c=t.at(-1),l=n.reduce((e,{version:t=0n})=>t>e?t:e,c?.version??0n)+1n;if(e.naming===`sequential`&&l>999n)throw new r.eb(`Sequential names end at 999.`,`Set "naming: goose" in db-migrate.yaml to go on.`);let u=e.naming===`goose`&&(c===void 0||l>i)?BigInt(s.toISOString().replace(/\D/g,``).slice(0,14)):0n,d=e.naming===`goose`?c?.name.indexOf(`_`)??0:3;return`${String(u>l?u:l).padStart(d,`0`)}_${a(o)}.sql`}}),38116:((e,t,n)=>{n.d(t,{u:()=>o,v:()=>a});var r=n(89984),i=n(22939);function a({environments:e,written:t}){let n=e.every(({variables:e})=>e.has(`APP_USER_PREFIX`));return t[`read-only-user`]??`\${APP_USER_PREFIX${n?``:`-`}}\${DATABASE}_drift`}function o(e,{name:t,variables:n}){let o=a(e).replace("${APP_USER_PREFIX-}","${APP_USER_PREFIX}"),s=(0,i.pz)(o,new Map([[`APP_USER_PREFIX`,``],...n]));if(s!==void 0)return s;throw new r.eb(`The name of the read-only login, ${o}, uses a variable that ${t} does not set.`,`Set "database" or "read-only-user" in ${i.g2}.`)}}),13324:((e,t,n)=>{n.d(t,{I:()=>i,o:()=>r});let r={"file-name":`error`,"duplicate-version":`error`,"out-of-order":`error`,"edited-migration":`error`,"missing-up":`error`,"missing-down":`error`,"empty-migration":`error`,annotation:`error`,"split-statement":`error`,syntax:`error`,encoding:`error`,variable:`error`,"name-too-long":`error`,expiry:`error`,guardrail:`error`,"plaintext-password":`warning`,"grant-all":`warning`,"global-grant":`warning`,"grant-option":`warning`,"admin-role":`warning`,"public-grant":`warning`,"wildcard-database":`warning`,"unknown-account":`warning`,"revoke-fails":`warning`,"statement-fails":`warning`,"inactive-role":`warning`,"grant-unusable":`warning`,"guardrail-unmatched":`warning`,"guardrail-unproved":`warning`,"idle-expiry":`warning`,"valid-until":`warning`,"down-fails":`warning`,"down-mismatch":`warning`,"rds-unsupported":`warning`,"iam-lockout":`warning`,"dsql-unsupported":`warning`,destructive:`warning`,"opaque-statement":`warning`,"version-gap":`warning`,"goose-incompatible":`warning`},i=Object.keys(r)}),19432:((e,t,n)=>{n.d(t,{h:()=>i,k:()=>r});function r(e){return`__secret_${e}__`}function i(e){return/__secret_.+__/.test(e)}}),45170:((e,t,n)=>{n.d(t,{g:()=>a,n:()=>o});var r=n(33243);function i(e){let t=0,n=(e,r)=>{if(r>64)throw RangeError(`it nests more than 64 deep, or an alias holds itself`);if(++t>1e5)throw RangeError(`its aliases expand to more than 100,000 values`);if(Array.isArray(e))return e.map(e=>n(e,r+1));if(!(e instanceof Map))return e;let i=[...e];if(i.some(([e])=>typeof e!=`string`))throw RangeError(`a key is not a plain word`);return Object.fromEntries(i.map(([e,t])=>[e,n(t,r+1)]))};return n(e,0)}function a(e){try{let t=r.uH.withTags(r.DX,r.LJ,r.HY),[n=null,...a]=(0,r.gh)(e,{schema:t,maxDepth:64});if(a.some(e=>e!==null))throw RangeError(`it holds several documents`);return{ok:!0,value:i(n)}}catch(e){if(e instanceof RangeError)return{ok:!1,line:1,reason:e.message};if(!(e instanceof r.tB))throw e;return{ok:!1,line:(e.mark?.line??0)+1,reason:e.reason.replace(/:? [!"<].*|: .*/s,``)}}}function o(e,t){let n=[],[i,a]=[0,!0];for(let o of(0,r.PH)(e,{}).slice(1)){if(o.type===r.hy.POP){if(n.pop()?.onPath!==!1)break;continue}let s=n.at(-1);if(s!==void 0&&s.nodes++%2==0){let c=s.onPath&&o.type===r.hy.SCALAR;a=c&&(0,r.KE)(e,o)===t[n.length-1],a&&c&&(i=o.valueStart)}(o.type===r.hy.MAPPING||o.type===r.hy.SEQUENCE)&&n.push({onPath:a,nodes:0})}return e.slice(0,i).split(`
`).length}}),83720:((e,t,n)=>{n.d(t,{l:()=>r,v:()=>i});let r=`_history`,i=`_lease`}),84240:((e,t,n)=>{n.r(t),n.d(t,{folderInRepo:()=>c});var r=n(73024),i=n.n(r),a=n(76760),o=n.n(a),s=n(89984);function c(e){let t=[];for(let n=o().resolve(e);!i().existsSync(o().join(n,`.git`));n=o().dirname(n)){if(n===o().dirname(n))return;t.unshift(o().basename(n))}let n=t.join(`/`);if(t.every(e=>/^\w[\w.-]*$/.test(e)))return n||void 0;throw new s.eb(`The folder ${n} cannot be named in a workflow's paths as it is.`,`Use letters, digits, dots, - and _. For a repository of its own, run "git init" in it first.`)}}),98099:((e,t,n)=>{n.d(t,{KC:()=>f,LF:()=>p,YA:()=>o,loginMigrations:()=>d});var r=n(16621),i=n(38116),a=n(83720);let o=`DRIFT_IAM_ROLE`,s=`-- The login of the nightly drift check, and of the preview that an approver sees. It may read who has
-- which access and which migrations have run, and neither data nor password hashes.`;function c({versionTable:e},t){let[n=``,r=t]=e.split(`.`).reverse();return[n,n+a.l].map(e=>r?`${r}.${e}`:e)}function l(e){let t=(0,i.v)(e),[n,a]=[`'${t}'@'%'`,`\`${t}\`.accounts`],o=e.engine===`mariadb`,l=[...c(e,"`${DATABASE}`"),...[`db`,`tables_priv`,`columns_priv`,`procs_priv`,`proxies_priv`].map(e=>`mysql.${e}`),...o?[`mysql.roles_mapping`]:[`role_edges`,`default_roles`,`global_grants`].map(e=>`/*!80000 mysql.${e} */ /*M! mysql.roles_mapping */`)];return`${s}${o?``:`
-- MySQL runs the comments that open with "!80000", and MariaDB those with "M!".`}
-- db-migrate:ignore admin-role These tables of the mysql schema hold grants, and no hashes.
-- +goose Up
-- +goose ENVSUB ON
-- The server keeps hashes beside the accounts. This view leaves them out, and stands in a schema of its own,
-- which no grant on the database covers. A review knows its query word for word.
CREATE DATABASE IF NOT EXISTS \`${t}\`;
CREATE OR REPLACE VIEW ${a} AS
-- +goose ENVSUB OFF
${r.AM[o?`mariadb`:`either`]};
-- +goose ENVSUB ON

CREATE USER ${n} IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS' REQUIRE SSL;
${[a,...l].map(e=>`GRANT SELECT ON ${e} TO ${n};`).join(`
`)}

-- +goose Down
DROP USER ${n};
DROP DATABASE \`${t}\`;
`}function u(e){let t=`"${(0,i.v)(e)}"`,n=/^\w+(?=\.)/.exec(e.versionTable)?.[0]??`public`,r=e.engine===`postgres`,a=[...r?['CONNECT ON DATABASE "${DATABASE}"']:[],...r||n!==`public`?[`USAGE ON SCHEMA ${n}`]:[],`SELECT ON ${c(e,``).join(`, `)}`];return`${s}
-- +goose Up
-- +goose ENVSUB ON
CREATE ROLE ${t} LOGIN;
${[...r?[`rds_iam`]:[],...a].map(e=>`GRANT ${e} TO ${t};`).join(`
`)}

-- +goose Down
${a.map(e=>`REVOKE ${e} FROM ${t};`).join(`
`)}
DROP ROLE ${t};
`}function d(e,t){let n=`add_drift_login`;return e.engine===`postgres`||e.engine===`dsql`?[{title:n,text:u(e)}]:[...t?[{title:`create_database`,text:`-- db-migrate:ignore missing-down The database may be older than this file, so a rollback leaves it.
-- +goose Up
-- +goose ENVSUB ON
CREATE DATABASE IF NOT EXISTS \`\${DATABASE}\`;
`}]:[],{title:n,text:l(e)}]}function f(e){let[t,n]=[`"${(0,i.v)(e)}"`,`'\${${o}}'`];return{title:`map_drift_login`,text:`-- +goose Up
-- +goose ENVSUB ON
AWS IAM GRANT ${t} TO ${n};

-- +goose Down
AWS IAM REVOKE ${t} FROM ${n};
`}}function p(e){if(!/^[\w-]{1,21}$/.test(e))return`\${APP_USER_PREFIX}${e.replace(/\W+/g,`_`).slice(0,21)}_drift`}}),57404:((e,t,n)=>{n.d(t,{BF:()=>E,RB:()=>s,RZ:()=>a,cG:()=>i,py:()=>o,zS:()=>v});let r=e=>e.toLowerCase().replace(/[^a-z\d]+/g,`-`);function i({folder:e},t){return t+(e?`_${r(e).toUpperCase().replaceAll(`-`,`_`)}`:``)}function a({folder:e},t){return e?`${r(e)}-${t}`:t}function o(e,t){return`${a(e,t)}-drift`}function s({folder:e},t){return`${e?`../`.repeat(e.split(`/`).length):``}.github/workflows/${e?`${r(e)}-`:``}${t}.yml`}let c=({folder:e},t)=>e?t(e):``,l=(e,t)=>t+c(e,e=>` ${e}`),u=e=>/^(\d|(true|false|null)$)/i.test(e)?`'${e}'`:e,d=e=>/^(?!(build|pending|true|false|null)$)[a-z][\w-]*$/i.test(e)?e:`deploy-${e.replaceAll(`.`,`_`)}`,f=e=>`\${{ ${e} }}`,p=(e,t)=>f(`vars.${i(e,t)}`),m=({repository:e,ref:t},n)=>`uses: ${e}/.github/workflows/${n}@${t}`;function h(e){return`  build:
    ${m(e,`build.yml`)}
    permissions:
      contents: read
      id-token: write # for the push role
    with:
      image: ${p(e,`DB_MIGRATE_IMAGE`)}
      role-arn: ${p(e,`DB_MIGRATE_PUSH_ROLE`)}
      region: ${p(e,`AWS_REGION`)}${c(e,e=>`\n      dir: ${e}/sql\n      context: ./${e}`)}`}function g(e,t){return`${m(e,`migrate.yml`)}
    permissions:
      id-token: write # for the deploy role
    with:
      image: ${p(e,`DB_MIGRATE_IMAGE`)}
      digest: ${f(`needs.build.outputs.digest`)}
      environment: ${u(t)}${c(e,()=>`\n      github-environment: ${a(e,t)}`)}`}function _(e,t,n,r){return`${m(e,`migrate.yml`)}
    permissions:
      id-token: write # for the drift role
    with:
      image: ${p(e,`DB_MIGRATE_IMAGE`)}
      digest: ${f(`needs.${r}.outputs.digest`)}
      environment: ${u(n)}
      command: ${t}
      read-only: true
      # An environment with no reviewers, whose role opens only the read-only login.
      github-environment: ${o(e,n)}`}function v(e){return e.includes(`production`)?`production`:e.at(-1)??``}function y(e,t,n){let[r=``,i]=[t[n],t[n-1]],a=[`build`,...i===void 0?[]:[d(i)]],o=e=>`needs: ${e.length>1?`[${e.join(`, `)}]`:e.join()}`,s=f(`inputs.resume-in == '${r}' && inputs.resume || ''`),c=`${g(e,r)}\n      resume: ${s}`;if(r!==v(t)){let e=n>t.indexOf(v(t));return`  ${d(r)}:\n    ${o(a)}${e?`\n    ${b(a)}`:``}\n    ${c}`}return`  # Its summary shows the approver the files that will run, and their change in access.
  pending:
    ${o(a)}
    ${_(e,`pending`,r,`build`)}

  ${d(r)}:
    ${o([...a,`pending`])}
    # If the preview fails, the approver decides: this deploy may be the one that mends its login.
    ${b(a)}
    ${c}
      from: ${f(`needs.pending.outputs.version`)}`}function b(e){return`if: ${f(`!cancelled() && needs.${e.at(-1)}.result == 'success'`)}`}function x(e){return`name: ${l(e,`Review`)}

on:
  pull_request:
    # A change of the base branch fires only "edited".
    types: [opened, synchronize, reopened, edited]
  merge_group:

permissions: {}

concurrency:
  group: review/${c(e,e=>`${e}/`)}${f(`github.ref`)}
  cancel-in-progress: true

jobs:
  review:
    ${m(e,`review.yml`)}
    permissions:
      contents: read
      pull-requests: write # for the comment
${c(e,e=>`    with:\n      dir: ${e}/sql\n`)}`}let S=`      resume:
        description: Only after a file has failed part-way. Give true or VERSION:STATEMENT, as its error says.
        type: string`;function C(e,t){let n=t.map((n,r)=>y(e,t,r));return`# One image goes to each environment in turn. A failure stops it there.
name: ${l(e,`Deploy`)}

on:
  push:
    branches: [main]
    paths: [${[`sql/**`,`Dockerfile`].map(t=>c(e,e=>`${e}/`)+t).join(`, `)}]
  workflow_dispatch:
    inputs:
${S}
      resume-in:
        description: The environment in which to resume
        type: choice
        options: [${t.map(u).join(`, `)}]

permissions: {}

jobs:
${[h(e),...n].join(`

`)}
`}function w(e,t){return`name: ${l(e,`Roll back`)}
run-name: Roll ${f(`inputs.environment`)} back to ${f(`inputs.to`)}

on:
  workflow_dispatch:
    inputs:
      environment:
        description: The environment to roll back
        type: choice
        options: [${t.map(u).join(`, `)}]
        required: true
      to:
        description: The version to keep. Every later migration is undone.
        type: string
        required: true
${S}

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
${h(e)}
      # A finding on main must not hold this up.
      fail-on: never

  rollback:
    needs: build
    ${g(e,f(`inputs.environment`))}
      command: rollback
      to: ${f(`inputs.to`)}
      resume: ${f(`inputs.resume`)}
`}function T(e,t){return`# Fails when a database holds access that its migrations did not give, or lacks access that they did.
name: ${l(e,`Drift`)}

on:
  schedule:
    - cron: '17 3 * * *'
  workflow_dispatch:

permissions: {}

jobs:
  image:
    ${m(e,`find-image.yml`)}
    permissions:
      contents: read
      id-token: write # for the drift role
    with:
      image: ${p(e,`DB_MIGRATE_IMAGE`)}
      github-environment: ${o(e,v(t))}

  drift:
    needs: image
    strategy:
      fail-fast: false
      matrix:
        environment: [${t.map(u).join(`, `)}]
    ${_(e,`drift`,f(`matrix.environment`),`image`)}
`}function E(e,t){return Object.fromEntries(Object.entries({review:x,deploy:C,rollback:w,drift:T}).map(([n,r])=>[s(e,n),r(e,t)]))}}),41261:((e,t,n)=>{n.r(t),n.d(t,{writeMigrations:()=>u,writeNewFiles:()=>d});var r=n(73024),i=n.n(r),a=n(76760),o=n.n(a),s=n(89984),c=n(30430),l=n(11982);async function u(e,t){let n=[];for(let{title:r,text:i}of t){let t=(0,l.v)(await(0,c.openDirectory)(e,{}),r,new Date);n.push(...d(e,{[t]:i}).created)}return n}function d(e,t){let n={created:[],kept:[]};for(let[r,a]of Object.entries(t)){let t=o().join(e,r);try{i().mkdirSync(o().dirname(t),{recursive:!0}),i().writeFileSync(t,a,{flag:`wx`}),n.created.push(t)}catch(e){let{code:r,syscall:i}=e;if(r!==`EEXIST`||i!==`open`)throw new s.yo(`Cannot write ${t}: ${(0,s.bD)(e)}`,`Mend that and run this again. It keeps what is there.`);n.kept.push(t)}}return n}})};