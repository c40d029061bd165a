namespace RbmFunctional.Core

open System
open System.Numerics

/// xoshiro256** (Blackman and Vigna), keyed by a seed and an index. The runtime's own generators either take no seed
/// or have too few streams, and may change between versions.
[<Sealed>]
type internal Stream(seed: int64, index: int64) =
    inherit Random()

    static let mix (value: uint64) : uint64 =
        let a = (value ^^^ (value >>> 30)) * 0xBF58476D1CE4E5B9UL
        let b = (a ^^^ (a >>> 27)) * 0x94D049BB133111EBUL
        b ^^^ (b >>> 31)

    let mutable s0 = mix (uint64 seed + 0x9E3779B97F4A7C15UL)
    let mutable s1 = mix (s0 + uint64 index)
    let mutable s2 = mix (s1 + 0x9E3779B97F4A7C15UL)
    let mutable s3 = mix (s2 + s0)

    member private _.Bits() : uint64 =
        let result = BitOperations.RotateLeft(s1 * 5UL, 7) * 9UL
        let shifted = s1 <<< 17
        s2 <- s2 ^^^ s0
        s3 <- s3 ^^^ s1
        s1 <- s1 ^^^ s2
        s0 <- s0 ^^^ s3
        s2 <- s2 ^^^ shifted
        s3 <- BitOperations.RotateLeft(s3, 45)
        result

    override this.Sample() : float =
        (float (int64 (this.Bits() >>> 12)) + 0.5) * (1.0 / 4503599627370496.0)

    override this.NextDouble() : float = this.Sample()
    override this.Next() : int = this.Next Int32.MaxValue
    override this.Next(maxValue: int) : int = this.Next(0, maxValue)

    override this.Next(minValue: int, maxValue: int) : int =
        ArgumentOutOfRangeException.ThrowIfLessThan(maxValue, minValue)
        int (int64 minValue + int64 (this.Sample() * float (int64 maxValue - int64 minValue)))

    override this.NextBytes(buffer: byte[]) : unit =
        for i in 0 .. buffer.Length - 1 do
            buffer[i] <- byte (this.Bits() >>> 56)

namespace RbmFunctional.FSharp

open System

/// Reproducible random numbers.
[<RequireQualifiedAccess>]
module RandomStream =
    /// The generator that a study or a bootstrap with this seed gives to the replicate with this index.
    let create (seed: int64) (index: int64) : Random = RbmFunctional.Core.Stream(seed, index)
