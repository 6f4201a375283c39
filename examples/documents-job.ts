// Runs one of the jobs of documents.ts.   npx tsx examples/documents-job.ts take-over
import type { Store } from 'nameclaim'
import { Documents, type Progress } from './documents.js'

const { DATABASE = 'documents.db', UPLOAD_DIR = 'uploads', FORMAT, S3_BUCKET } = process.env

async function openBucket(bucket: string): Promise<Store> {
  const { S3Client } = await import('@aws-sdk/client-s3')
  const { s3Store } = await import('nameclaim/s3')
  const client = new S3Client({ forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL) })
  return s3Store({ client, bucket })
}

async function open(): Promise<Documents> {
  const bucket = S3_BUCKET ? await openBucket(S3_BUCKET) : undefined
  return new Documents({ database: DATABASE, dir: UPLOAD_DIR, format: FORMAT, bucket })
}

async function report(job: AsyncIterable<Progress>): Promise<void> {
  for await (const { done, total, id, outcome, error } of job) {
    console.log(`${done}/${total} document ${id}: ${outcome}`)
    if (outcome !== 'failed') continue
    console.error(`Document ${id}: ${String(error)}`)
    process.exitCode = 1
  }
}

const jobs: Record<string, (documents: Documents) => Promise<void>> = {
  'take-over': (documents) => report(documents.takeOver()),
  'apply-template': (documents) => report(documents.applyTemplate()),
  'move-to-bucket': (documents) => report(documents.moveToBucket()),

  async check(documents) {
    for await (const { place, name } of documents.orphans()) console.log(`No row: ${place} ${name}`)
    for await (const { id } of documents.missing()) console.log(`No file: document ${id}`)
  },

  'clean-up': async (documents) => console.log(`Deleted: ${await documents.cleanUp()}`),
}

const job = jobs[process.argv[2] ?? '']
if (job) {
  await job(await open())
} else {
  console.error(`Name a job: ${Object.keys(jobs).join(', ')}`)
  process.exitCode = 2
}
