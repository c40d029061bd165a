namespace RbmFunctional.Core

open System
open System.Globalization
open System.IO
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// The finished chunks of one shard of a study, as stored.
[<NoEquality; NoComparison>]
type internal ShardFile =
    {
        Index: int
        Count: int
        /// For a shard from a job array: the number of the array's first task, and the step to the next.
        Tasks: (int * int) option
        /// The sums of each finished chunk, by its number in the study.
        Chunks: Map<int, float[]>
    }

module internal ShardFile =
    let pathIn (folder: string) (index: int) (count: int) : string =
        Path.Join(AtomicFile.Folder folder, $"shard-{index}-of-{count}.json")

    let pathsIn (folder: string) : string[] =
        let real = AtomicFile.Folder folder

        if Directory.Exists real then
            Array.sort (Directory.GetFiles(real, "shard-*.json"))
        else
            [||]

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

    let private whole (fields: Fields) (key: string) : int option =
        Option.ofNullable (fields.Number key) |> Option.map int

    let private load (path: string) : Fields * ShardFile =
        let fields = Json.Read(File.ReadAllText path, $"'{path}'")

        fields,
        {
            Index = defaultArg (whole fields "index") -1
            Count = defaultArg (whole fields "count") 0
            Tasks = Option.map2 (fun first step -> first, step) (whole fields "firstTask") (whole fields "taskStep")
            Chunks = Map.empty
        }

    /// A shard's numbering, without its chunks.
    let numbering (path: string) : ShardFile = snd (load path)

    /// Refuses a file that belongs to another study, or that is damaged.
    let read (study: Study) (path: string) : ShardFile =
        let fields, file = load path

        match fields["study"] with
        | :? Fields as stored when fields.Text "kind" = "shard" && Json.Write stored = Json.Write(identity study) -> ()
        | _ ->
            Checks.refuse
                $"'{path}' is from another study: its name, seed, settings, replications or estimators differ. Use a folder of its own for each study."

        let parse (text: string) =
            match Double.TryParse(text, CultureInfo.InvariantCulture) with
            | true, value -> value
            | _ -> nan

        let add (chunks: Map<int, float[]>) (chunk: Fields) =
            let number, sums =
                defaultArg (whole chunk "number") -1, chunk.Text("sums").Split ' ' |> Array.map parse

            let isSound =
                number >= 0
                && number < study.Chunks.Length
                && file.Count > 0
                && number % file.Count = file.Index
                && sums.Length = study.Settings[study.Chunks[number].Setting].Width
                && not (Array.exists Double.IsNaN sums || chunks.ContainsKey number)

            if isSound then
                chunks.Add(number, sums)
            else
                Checks.refuse $"'{path}' is damaged at chunk {number}. Delete it and run its shard again."

        { file with
            Chunks = Array.fold add Map.empty (fields.Rows "chunks")
        }

    /// Sums are stored as text, which keeps every digit and can hold an overflow to infinity.
    let write (folder: string) (study: Study) (file: ShardFile) : unit =
        let chunk (number: int, sums: float[]) =
            let texts = sums |> Array.map _.ToString("R", CultureInfo.InvariantCulture)
            row [ "number" => number; "sums" => String.Join(' ', texts) ]

        let fields =
            row
                [
                    "kind" => "shard"
                    "study" => identity study
                    "index" => file.Index
                    "count" => file.Count
                    for first, step in Option.toList file.Tasks do
                        "firstTask" => first
                        "taskStep" => step
                    "chunks" => Seq.map chunk (Map.toSeq file.Chunks)
                ]

        AtomicFile.Write(pathIn folder file.Index file.Count, Json.Write(fields, false))

namespace RbmFunctional.FSharp

open System
open System.Diagnostics
open System.IO
open System.Threading
open RbmFunctional
open RbmFunctional.Core

/// A study shared among processes, each of which keeps its results in a file of one folder.
[<RequireQualifiedAccess>]
module Shards =
    let private checkpointEvery: TimeSpan = TimeSpan.FromSeconds 2.0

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
        if index < 0 || index >= count then
            Checks.refuse $"There is no shard {index}/{count}; shards are numbered from 0 to one less than their count."

        let path = ShardFile.pathIn folder index count
        Directory.CreateDirectory(Path.GetDirectoryName path) |> ignore

        let earlier =
            if File.Exists path then
                ShardFile.read study path
            else
                {
                    Index = index
                    Count = count
                    Tasks = None
                    Chunks = Map.empty
                }

        if (earlier.Index, earlier.Count) <> (index, count) then
            Checks.refuse $"'{path}' holds shard {earlier.Index}/{earlier.Count}; it has been renamed."

        let chunks, clock = ref earlier.Chunks, Stopwatch.StartNew()

        let save () =
            ShardFile.write
                folder
                study
                { earlier with
                    Tasks = Option.orElse earlier.Tasks tasks
                    Chunks = chunks.Value
                }

            clock.Restart()

        let finished (chunk: int) (sums: float[]) =
            chunks.Value <- chunks.Value.Add(chunk, sums)

            if clock.Elapsed > checkpointEvery then
                save ()

        let left =
            [| index..count .. study.Chunks.Length - 1 |]
            |> Array.filter (earlier.Chunks.ContainsKey >> not)

        save ()

        try
            StudyRunner.runChunks threads cancellation progress study left finished
        finally
            save ()

    /// The result from all the shards in a folder. Refuses any that are missing, unfinished, repeated or from another study.
    let merge (folder: string) (study: Study) : StudyResult =
        let paths = ShardFile.pathsIn folder

        if paths.Length = 0 then
            Checks.refuse $"There are no shards in '{folder}'."

        let files = Array.map (ShardFile.read study) paths
        let count = files[0].Count

        for place, file in Array.indexed files do
            if
                file.Count <> count
                || files[.. place - 1] |> Array.exists (_.Index >> (=) file.Index)
            then
                Checks.refuse
                    $"'{paths[place]}' repeats work that another file holds: it is shard {file.Index}/{file.Count}, in a folder that already has shards of {count}."

        let sumsOf (chunk: int) =
            let file = files |> Array.tryFind (fun file -> file.Index = chunk % count)

            match file |> Option.bind (fun found -> found.Chunks.TryFind chunk) with
            | Some sums -> sums
            | None ->
                let state = if file.IsSome then "unfinished" else "missing"
                Checks.refuse $"Shard {chunk % count}/{count} is {state} in '{folder}'. Run it, then merge again."

        StudyRunner.summarise study (Array.init study.Chunks.Length sumsOf)
