// S3 servers beside Ceph, on loopback. Each function gives `config` for an S3Client, and `stop`.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { CreateBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3'
import { freePorts } from '../../scripts/ceph.js'
import { installFromConda } from './conda.js'

const credentials = { accessKeyId: 'nameclaim', secretAccessKey: 'nameclaim-secret' }

export const startMinio = () =>
  startServer('minio-server=2025.01', (dir, port) => ({
    command: ['minio', 'server', `--address=127.0.0.1:${port}`, `--certs-dir=${dir}/certs`, 'data'],
    env: {
      MINIO_ROOT_USER: credentials.accessKeyId,
      MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
      MINIO_BROWSER: 'off',
      MINIO_UPDATE: 'off',
    },
  }))

export const startSeaweed = () =>
  startServer('seaweedfs=4.18', (dir, port) => {
    const key = { accessKey: credentials.accessKeyId, secretKey: credentials.secretAccessKey }
    const identities = [{ name: 'tests', credentials: [key], actions: ['Admin'] }]
    fs.writeFileSync(`${dir}/s3.json`, JSON.stringify({ identities }))
    const ports = ['s3', 'master', 'volume', 'filer'].flatMap((part, index) => [
      `-${part}.port=${port + 2 * index}`,
      `-${part}.port.grpc=${port + 2 * index + 1}`,
    ])
    const local = ['-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false']
    const s3 = ['-s3', '-s3.config=s3.json', '-s3.port.iceberg=0']
    return {
      command: ['weed', 'server', '-dir=data', '-volume.max=1000', ...local, ...s3, ...ports],
      // Each bucket would otherwise begin with seven volumes, which takes seconds.
      env: { WEED_MASTER_VOLUME_GROWTH_COPY_1: '1' },
    }
  })

async function startServer(spec, describe) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'nameclaim-s3-'))
  fs.mkdirSync(`${dir}/data`)
  const installed = installFromConda(`${dir}/program`, spec)
  // Below Ceph's ports, and those that connections draw.
  const port = await freePorts(10_000 + 8 * (process.pid % 1000), 8)
  const { command, env } = describe(dir, port)
  const log = fs.openSync(`${dir}/log`, 'w')
  const child = spawn(`${installed}/bin/${command[0]}`, command.slice(1), {
    cwd: dir,
    env: { HOME: dir, TMPDIR: dir, ...env },
    stdio: ['ignore', log, log],
  })
  fs.closeSync(log)
  const exited = once(child, 'exit')

  async function stop() {
    child.kill('SIGKILL')
    await exited
    fs.rmSync(dir, { recursive: true })
  }

  const endpoint = `http://127.0.0.1:${port}`
  const config = { endpoint, region: 'us-east-1', credentials, forcePathStyle: true }
  for (let tries = 0; !(await takesWrites(config, `ready-${tries}`)); tries++) {
    if (child.exitCode !== null || tries === 240) {
      const printed = fs.readFileSync(`${dir}/log`, 'utf8')
      await stop()
      throw new Error(`${spec} didn't start:\n${printed}`)
    }
    await sleep(500)
  }
  return { config, stop }
}

async function takesWrites(config, Bucket) {
  const client = new S3Client({ ...config, maxAttempts: 1 })
  try {
    await client.send(new CreateBucketCommand({ Bucket }))
    await client.send(new PutObjectCommand({ Bucket, Key: 'a', Body: 'a' }))
    return true
  } catch {
    return false
  } finally {
    client.destroy()
  }
}
