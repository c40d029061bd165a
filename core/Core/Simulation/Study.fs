namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open System.Threading
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// One setting of a study: true values, a generator of data, and the estimators to try on it.
[<Sealed>]
type Setting
    internal
    (name: string, replications: int, truth: (string * float)[], estimators: string[], run: Random -> Outcome[]) =
    member internal _.Truth: (string * float)[] = truth
    member internal _.Estimators: string[] = estimators
    member internal _.Run: Random -> Outcome[] = run
    member internal _.Width: int = estimators.Length * truth.Length * Tally.Length
    /// The setting's name, such as n=10.
    member _.Name: string = name
    /// The number of replicates.
    member _.Replications: int = replications

    /// The setting's name and size.
    override _.ToString() : string =
        $"{name}: {replications} replications of {Checks.quoted estimators}"

/// The replicates from `First`, `Count` of them, of one setting: the unit that threads, shards and checkpoints share.
[<NoEquality; NoComparison>]
type internal Chunk =
    { Setting: int; First: int; Count: int }

/// A simulation study. Replicate i of every setting draws from the stream that the seed and i give.
[<Sealed>]
type Study internal (name: string, seed: int64, settings: Setting[]) =
    // The cuts depend on the study alone and sums are added in their order, so any sharing gives the same digits.
    let chunks =
        [|
            for place, setting in Array.indexed settings do
                let size =
                    max 1 (min (setting.Replications / 64) (max 1000 (setting.Replications / 4096)))

                for first in 0..size .. setting.Replications - 1 do
                    {
                        Setting = place
                        First = first
                        Count = min size (setting.Replications - first)
                    }
        |]

    member internal _.Chunks: Chunk[] = chunks
    /// The study's name.
    member _.Name: string = name
    /// The seed.
    member _.Seed: int64 = seed
    /// The settings.
    member _.Settings: IReadOnlyList<Setting> = Array.AsReadOnly settings

    /// The study's name and settings.
    override _.ToString() : string =
        $"{name} (seed {seed}): {Checks.quoted (settings |> Seq.map _.Name)}"

/// The summaries of a study.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type StudyResult internal (study: Study, rows: StudyRow[]) =
    inherit Reportable()
    /// The study's name.
    member _.Name: string = study.Name
    /// The seed.
    member _.Seed: int64 = study.Seed
    /// One row for each setting, estimator and parameter.
    member _.Rows: IReadOnlyList<StudyRow> = Array.AsReadOnly rows

    interface IResult with
        member this.Fields =
            let line (each: StudyRow) =
                row
                    [
                        "setting" => each.Setting
                        "estimator" => each.Estimator
                        "parameter" => each.Parameter
                        "replications" => each.Replications
                        "failures" => each.Failures
                        "bias" => each.Bias
                        "biasError" => each.BiasError
                        "mse" => each.Mse
                        "mseError" => each.MseError
                        "mae" => each.Mae
                        "underestimation" => each.Underestimation
                        "meanVariance" => each.MeanVariance
                        "coverage" => each.Coverage
                        "separated" => each.Separated
                    ]

            result ResultKind.Study [ "name" => this.Name; "seed" => this.Seed; "rows" => Array.map line rows ]

module internal StudyRunner =
    let private runChunk (cancellation: CancellationToken) (study: Study) (chunk: Chunk) : float[] =
        let setting = study.Settings[chunk.Setting]
        let sums, size = Array.zeroCreate setting.Width, setting.Truth.Length

        for index in chunk.First .. chunk.First + chunk.Count - 1 do
            cancellation.ThrowIfCancellationRequested()

            setting.Run(Stream(study.Seed, int64 index))
            |> Array.iteri (fun e outcome ->
                if not (isNull outcome.Values) && outcome.Values.Length < size then
                    Checks.refuse
                        $"Estimator '{setting.Estimators[e]}' gave {outcome.Values.Length} estimates in setting '{setting.Name}', which has {size} true values."

                for k in 0 .. size - 1 do
                    Tally.add sums ((e * size + k) * Tally.Length) (snd setting.Truth[k]) outcome k)

        sums

    /// Runs the chosen chunks. `finished` gets each one's number and sums, one call at a time.
    let runChunks
        (threads: int)
        (cancellation: CancellationToken)
        (progress: IProgress<float> option)
        (study: Study)
        (chosen: int[])
        (finished: int -> float[] -> unit)
        : unit =
        Checks.atLeast "The number of threads" 0 threads
        use _ = Workers.Limit threads
        let gate = obj ()
        use meter = Meter.OfSteps(chosen.Length, Option.toObj progress)

        Threads.metered meter chosen.Length (fun place ->
            let sums = runChunk cancellation study study.Chunks[chosen[place]]
            lock gate (fun () -> finished chosen[place] sums))
        |> ignore

    /// The result from every chunk's sums.
    let summarise (study: Study) (parts: float[][]) : StudyResult =
        let totals =
            [| for setting in study.Settings -> Array.zeroCreate<float> setting.Width |]

        for chunk, sums in Array.zip study.Chunks parts do
            Vectors.AddScaled(Span totals[chunk.Setting], 1.0, ReadOnlySpan sums)

        let rows (setting: Setting) (sums: float[]) =
            Array.allPairs setting.Estimators setting.Truth
            |> Array.mapi (fun cell (estimator, (parameter, _)) ->
                let own = Array.sub sums (cell * Tally.Length) Tally.Length
                StudyRow(setting.Name, estimator, parameter, setting.Replications, own))

        StudyResult(study, Seq.map2 rows study.Settings totals |> Array.concat)

namespace RbmFunctional.FSharp

open System
open System.Threading
open RbmFunctional
open RbmFunctional.Core

/// Simulation studies.
[<RequireQualifiedAccess>]
module Study =
    /// A setting. `truth` names the first estimates of each outcome, in order, and every estimator sees the same data.
    let setting
        (name: string)
        (replications: int)
        (truth: (string * float) seq)
        (generate: Random -> 'Data)
        (estimators: (string * ('Data -> Outcome)) seq)
        : Setting =
        let values, (names, functions) =
            Seq.toArray truth, estimators |> Seq.toArray |> Array.unzip

        Checks.atLeast "The number of replications" 1 replications
        Checks.atLeast "The number of true values" 1 values.Length
        Checks.atLeast "The number of estimators" 1 names.Length
        Checks.finite "The true value" (fun k -> $"'{fst values[k]}'") (Array.map snd values)

        let run (random: Random) =
            let data = generate random
            functions |> Array.map (fun estimate -> estimate data)

        Setting(name, replications, values, names, run)

    /// A study of some settings.
    let create (name: string) (seed: int64) (settings: Setting seq) : Study = Study(name, seed, Seq.toArray settings)

    /// Runs with at most this many threads (zero for all), until cancelled, reporting the share done.
    let runWith
        (threads: int)
        (cancellation: CancellationToken)
        (progress: IProgress<float> option)
        (study: Study)
        : StudyResult =
        let parts = Array.zeroCreate study.Chunks.Length
        let keep (chunk: int) (sums: float[]) = parts[chunk] <- sums
        StudyRunner.runChunks threads cancellation progress study (Array.init parts.Length id) keep
        StudyRunner.summarise study parts

    /// Runs on all cores.
    let run (study: Study) : StudyResult =
        runWith 0 CancellationToken.None None study
