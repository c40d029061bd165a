namespace RbmFunctional.FSharp

open System
open System.Globalization
open System.Threading
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// A study shared among processes, each of which keeps its results in a file of one folder.
[<RequireQualifiedAccess>]
module Shards =
    let private identity (study: Study) : Fields =
        let setting (each: Setting) =
            row
                [
                    "name" => each.Name
                    "replications" => each.Replications
                    "estimators" => each.Estimators
                    "parameters" => Array.map fst each.Truth
                    // Rounded, since machines of one cluster may differ in the last digit of a computed truth.
                    "truth"
                    => (each.Truth
                        |> Array.map (fun (_, value) -> value.ToString("G12", CultureInfo.InvariantCulture)))
                ]

        row
            [
                "name" => study.Name
                "seed" => study.Seed
                "settings" => Seq.map setting study.Settings
            ]

    let private parse (text: string) : float =
        match Double.TryParse(text, CultureInfo.InvariantCulture) with
        | true, value -> value
        | _ -> nan

    /// A chunk is its sums. They are stored as text, which keeps every digit and can hold an overflow to infinity.
    let private shared
        (threads: int)
        (cancellation: CancellationToken)
        (progress: IProgress<float> option)
        (study: Study)
        : ISharedWork<float[]> =
        { new ISharedWork<float[]> with
            member _.Noun = "study"
            member _.Identity = identity study
            member _.IdentityParts = "name, seed, settings, replications or estimators"
            member _.ChunkCount = study.Chunks.Length

            member _.Store(sums: float[]) =
                let texts = sums |> Array.map _.ToString("R", CultureInfo.InvariantCulture)
                "sums" => String.Join(' ', texts)

            member _.Restore(number: int, stored: Fields) =
                let width = study.Settings[study.Chunks[number].Setting].Width

                Some(stored.Text("sums").Split ' ' |> Array.map parse)
                |> Option.filter (fun sums -> sums.Length = width && not (Array.exists Double.IsNaN sums))

            member _.Run(chosen: int[], finished: Action<int, float[]>) =
                StudyRunner.runChunks threads cancellation progress study chosen (FuncConvert.FromAction finished)
        }

    /// The count of the shards in a folder and, if they came from a job array, its first task and its step; None if it has none.
    let numbering (folder: string) : (int * (int * int) option) option =
        let files = ShardFile.pathsIn folder |> Seq.map ShardFile.numbering |> Seq.cache

        files
        |> Seq.tryFind _.Tasks.IsSome
        |> Option.orElseWith (fun () -> Seq.tryHead files)
        |> Option.map (fun file -> file.Count, file.Tasks)

    /// Runs shard `index` of `count`, going on from its file if that exists. `tasks` is recorded for `numbering`.
    let run
        (threads: int)
        (cancellation: CancellationToken)
        (progress: IProgress<float> option)
        (index: int, count: int, tasks: (int * int) option)
        (folder: string)
        (study: Study)
        : unit =
        let shard =
            {
                Index = index
                Count = count
                Tasks = tasks
            }

        ShardFile.run shard folder (shared threads cancellation progress study)

    /// The result from all the shards in a folder. Refuses any that are missing, unfinished, repeated or from another study.
    let merge (folder: string) (study: Study) : StudyResult =
        shared 0 CancellationToken.None None study
        |> ShardFile.gather folder
        |> StudyRunner.summarise study
