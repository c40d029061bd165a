namespace RbmFunctional.Core

open System
open System.Diagnostics
open System.IO
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// Work in numbered chunks that processes can share, as a study or a scan is. Shard I of N has the chunks I, I + N and so on.
type internal ISharedWork<'Chunk> =
    /// What messages call it, and the field under which a shard stores its identity.
    abstract Noun: string
    /// What tells it from other work of its kind.
    abstract Identity: Fields
    /// The parts of the identity, for a message.
    abstract IdentityParts: string
    abstract ChunkCount: int
    /// The field that holds a finished chunk.
    abstract Store: 'Chunk -> string * obj
    /// A chunk from its number and its stored fields; None if they are damaged.
    abstract Restore: int * Fields -> 'Chunk option
    /// Runs the chosen chunks. The action gets each one's number and result, one call at a time.
    abstract Run: int[] * Action<int, 'Chunk> -> unit

/// Which shard a file holds.
[<NoEquality; NoComparison>]
type internal ShardNumber =
    {
        Index: int
        Count: int
        /// For a shard from a job array: the number of the array's first task, and the step to the next.
        Tasks: (int * int) option
    }

/// The files in which shards keep their finished chunks.
module internal ShardFile =
    let private checkpointEvery: TimeSpan = TimeSpan.FromSeconds 2.0

    /// A checkpoint rewrites the whole file, so the work between two lasts at least this many times as long as the last took.
    [<Literal>]
    let private WorkPerCheckpoint = 10.0

    let private pathIn (folder: string) (shard: ShardNumber) : string =
        Path.Join(AtomicFile.Folder folder, $"shard-{shard.Index}-of-{shard.Count}.json")

    let pathsIn (folder: string) : string[] =
        let real = AtomicFile.Folder folder

        if Directory.Exists real then
            Array.sort (Directory.GetFiles(real, "shard-*.json"))
        else
            [||]

    let private whole (fields: Fields) (key: string) : int option =
        Option.ofNullable (fields.Number key) |> Option.map int

    let private load (path: string) : Fields * ShardNumber =
        let fields = Json.Read(File.ReadAllText path, $"'{path}'")

        fields,
        {
            Index = defaultArg (whole fields "index") -1
            Count = defaultArg (whole fields "count") 0
            Tasks = Option.map2 (fun first step -> first, step) (whole fields "firstTask") (whole fields "taskStep")
        }

    let numbering (path: string) : ShardNumber = snd (load path)

    /// Refuses a file that belongs to other work, or that is damaged.
    let private read (work: ISharedWork<'Chunk>) (path: string) : ShardNumber * Map<int, 'Chunk> =
        let fields, shard = load path

        match fields[work.Noun] with
        | :? Fields as stored when fields.Text "kind" = "shard" && Json.Write stored = Json.Write work.Identity -> ()
        | _ ->
            Checks.refuse
                $"'{path}' is from another {work.Noun}: its {work.IdentityParts} differ. Use a folder of its own for each {work.Noun}."

        let add (chunks: Map<int, 'Chunk>) (stored: Fields) =
            let number = defaultArg (whole stored "number") -1

            let isOwn =
                number >= 0
                && number < work.ChunkCount
                && shard.Count > 0
                && number % shard.Count = shard.Index
                && not (chunks.ContainsKey number)

            match (if isOwn then work.Restore(number, stored) else None) with
            | Some chunk -> chunks.Add(number, chunk)
            | None -> Checks.refuse $"'{path}' is damaged at chunk {number}. Delete it and run its shard again."

        shard, Array.fold add Map.empty (fields.Rows "chunks")

    let private write (path: string) (work: ISharedWork<'Chunk>) (shard: ShardNumber) (chunks: Map<int, 'Chunk>) =
        let stored (number: int, chunk: 'Chunk) =
            row [ "number" => number; work.Store chunk ]

        let fields =
            row
                [
                    "kind" => "shard"
                    work.Noun => work.Identity
                    "index" => shard.Index
                    "count" => shard.Count
                    for first, step in Option.toList shard.Tasks do
                        "firstTask" => first
                        "taskStep" => step
                    "chunks" => Seq.map stored (Map.toSeq chunks)
                ]

        AtomicFile.Write(path, Json.Write(fields, false))

    /// Runs a shard, going on from its file if that exists.
    let run (shard: ShardNumber) (folder: string) (work: ISharedWork<'Chunk>) : unit =
        if shard.Index < 0 || shard.Index >= shard.Count then
            Checks.refuse
                $"There is no shard {shard.Index}/{shard.Count}; shards are numbered from 0 to one less than their count."

        let path = pathIn folder shard
        Directory.CreateDirectory(Path.GetDirectoryName path) |> ignore

        let earlier, found =
            if File.Exists path then
                read work path
            else
                shard, Map.empty

        if (earlier.Index, earlier.Count) <> (shard.Index, shard.Count) then
            Checks.refuse $"'{path}' holds shard {earlier.Index}/{earlier.Count}; it has been renamed."

        let numbered =
            { shard with
                Tasks = Option.orElse earlier.Tasks shard.Tasks
            }

        let chunks, clock, pause = ref found, Stopwatch(), ref checkpointEvery

        let save () =
            clock.Restart()
            write path work numbered chunks.Value
            pause.Value <- max checkpointEvery (clock.Elapsed * WorkPerCheckpoint)
            clock.Restart()

        let finished (number: int) (chunk: 'Chunk) =
            chunks.Value <- chunks.Value.Add(number, chunk)

            if clock.Elapsed > pause.Value then
                save ()

        let left =
            [| shard.Index .. shard.Count .. work.ChunkCount - 1 |]
            |> Array.filter (found.ContainsKey >> not)

        save ()

        try
            work.Run(left, Action<int, 'Chunk> finished)
        finally
            save ()

    /// Every chunk, from the shards in a folder. Refuses any that are missing, unfinished, repeated or from other work.
    let gather (folder: string) (work: ISharedWork<'Chunk>) : 'Chunk[] =
        let paths = pathsIn folder

        if paths.Length = 0 then
            Checks.refuse $"There are no shards in '{folder}'."

        let shards, chunks = paths |> Array.map (read work) |> Array.unzip
        let count = shards[0].Count

        for place, shard in Array.indexed shards do
            if
                shard.Count <> count
                || shards[.. place - 1] |> Array.exists (_.Index >> (=) shard.Index)
            then
                Checks.refuse
                    $"'{paths[place]}' repeats work that another file holds: it is shard {shard.Index}/{shard.Count}, in a folder that already has shards of {count}."

        if count < 1 then
            Checks.refuse $"'{paths[0]}' is damaged: it has no count of shards. Delete it and run its shard again."

        Array.init work.ChunkCount (fun number ->
            let place = shards |> Array.tryFindIndex (fun shard -> shard.Index = number % count)

            match place |> Option.bind (fun found -> chunks[found].TryFind number) with
            | Some chunk -> chunk
            | None ->
                let state = if place.IsSome then "unfinished" else "missing"
                Checks.refuse $"Shard {number % count}/{count} is {state} in '{folder}'. Run it, then merge again.")
