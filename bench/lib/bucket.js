import { spawnSync } from 'node:child_process'
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3'
import { CEPH_PROBE, HOW_TO_GET_CEPH, startCeph } from '../../scripts/ceph.js'

/** Runs work on a new Ceph that has the bucket `bench`. */
export async function onCeph(work) {
  if (spawnSync(CEPH_PROBE[0], CEPH_PROBE.slice(1)).status !== 0) {
    return console.log(`\nS3 is skipped. It needs Ceph: ${HOW_TO_GET_CEPH}`)
  }
  const ceph = await startCeph()
  try {
    await new S3Client(ceph.config).send(new CreateBucketCommand({ Bucket: 'bench' }))
    await work(ceph.config)
  } finally {
    await ceph.stop()
  }
}
