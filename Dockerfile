# The example app, bundled into one file so that the image needs no node_modules.
FROM node:24-slim AS build
WORKDIR /src
COPY package.json package-lock.json ./
COPY scripts/test-tools/package.json scripts/test-tools/
RUN npm ci --workspaces=false --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run -s build
RUN npx --no-install esbuild examples/express/server.ts --outfile=out/server.mjs \
  --bundle --platform=node --format=esm --log-level=warning \
  --banner:js="import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);"
RUN cp -r examples/express/public out/public && mkdir uploads

FROM node:24-slim
WORKDIR /app
COPY --from=build /src/out ./
# A new volume takes its owner from this folder.
COPY --from=build --chown=node:node /src/uploads ./uploads
ENV NODE_ENV=production HOST=0.0.0.0 PORT=3000
USER node
EXPOSE 3000
HEALTHCHECK --interval=10s --timeout=3s --start-period=10s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/health`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
# No shell in between, so SIGTERM reaches the server, which lets uploads finish.
CMD ["node", "server.mjs"]
