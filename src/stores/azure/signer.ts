import {
  BlobSASPermissions,
  BlobServiceClient,
  type BlobClient,
  type BlobGenerateSasUrlOptions,
  type ContainerClient,
  type PipelineLike,
  type UserDelegationKey,
} from '@azure/storage-blob'
import { timeLimit } from '../../bytes/abort.js'
import { hasMethods, optionError } from '../../option-checks.js'

/** What a signature permits depends on its version, which must not move with the SDK's. */
const SAS_VERSION = '2020-12-06'
const MINUTE = 60_000
/** How far Azure's clock may be behind ours. Signatures and keys start this long ago. */
const SKEW = 15 * MINUTE
/** Azure's limit for a user delegation key is a week, by its own clock. */
const LONGEST_KEY = 7 * 24 * 60 * MINUTE - SKEW

/** Signs with the account's key, or else with a user delegation key that it fetches and keeps. */
export class Signer {
  private readonly account: string
  private delegationKey: UserDelegationKey | undefined

  constructor(
    private readonly container: ContainerClient,
    private readonly publicEndpoint?: string,
  ) {
    this.account = container.url.replace(/\/[^/?]+\/?(?:\?.*)?$/, '')
  }

  async sign(
    blob: BlobClient,
    permission: 'c' | 'r',
    seconds: number,
    headers: BlobGenerateSasUrlOptions = {},
  ): Promise<string> {
    const now = Date.now()
    // An account with a SAS expiration policy may refuse a signature that has no start.
    const startsOn = new Date(now - SKEW)
    const expiresOn = new Date(now + seconds * 1000)
    const permissions = BlobSASPermissions.parse(permission)
    const options = { ...headers, permissions, startsOn, expiresOn, version: SAS_VERSION }
    const url = hasMethods(this.container.credential, 'computeHMACSHA256')
      ? await blob.generateSasUrl(options)
      : await blob.generateUserDelegationSasUrl(options, await this.keyFor(now, Number(expiresOn)))
    // The signature doesn't cover the address.
    return (
      (this.publicEndpoint?.replace(/\/$/, '') ?? this.account) + url.slice(this.account.length)
    )
  }

  private async keyFor(now: number, expiry: number): Promise<UserDelegationKey> {
    const { credential } = this.container
    if (!hasMethods(credential, 'getToken')) {
      throw optionError(
        'A signed URL needs a ContainerClient with an account key or a token credential. One that has only a SAS has no key to sign with.',
      )
    }
    const latest = now + LONGEST_KEY
    const key = this.delegationKey
    if (key && Number(key.signedExpiresOn) >= Math.min(expiry, latest - 60 * MINUTE)) return key
    // The pipeline holds the client's options, such as its proxy and audience. The SDK has no public way
    // from a container to its account.
    const { pipeline } = this.container as unknown as { pipeline?: PipelineLike }
    const service = pipeline
      ? new BlobServiceClient(this.account, pipeline)
      : new BlobServiceClient(this.account, credential)
    this.delegationKey = await service.getUserDelegationKey(
      new Date(now - SKEW),
      new Date(Math.min(expiry + 60 * MINUTE, latest)),
      { abortSignal: timeLimit() },
    )
    return this.delegationKey
  }
}
