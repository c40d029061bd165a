/// Autologistic regression by pseudolikelihood. With responses coded ±1, the log-odds of a row given all others is
/// 2(xᵀβ + λ Σ neighbours). The parameters are the design's columns, then `lambda`.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Autologistic

open System
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

/// Sweeps of the Gibbs sampler, from independent draws, before the state is taken.
[<Literal>]
let private Sweeps = 200

let private chance (field: float) : float = 1.0 / (1.0 + exp (-2.0 * field))

let private spin (random: Random) (field: float) : float =
    if random.NextDouble() < chance field then 1.0 else -1.0

/// Single-site updates cannot cross between the two modes of a strongly linked group, so each sweep also proposes
/// to flip the whole group, which leaves the neighbours' term as it is.
let private flip (random: Random) (fields: float[]) (spins: float[]) (members: int[]) : bool =
    let mutable pull = 0.0

    for i in members do
        pull <- pull + fields[i] * spins[i]

    let flips = random.NextDouble() < chance -pull

    if flips then
        for i in members do
            spins[i] <- -spins[i]

    flips

let private sampleGraph
    (lists: int[][])
    (components: int[][])
    (random: Random)
    (fields: float[])
    (lambda: float)
    : float[] =
    let spins = Array.map (spin random) fields

    for _ in 1..Sweeps do
        for members in components do
            flip random fields spins members |> ignore

        for i in 0 .. spins.Length - 1 do
            let mutable sum = 0.0

            for other in lists[i] do
                sum <- sum + spins[other]

            spins[i] <- spin random (fields[i] + lambda * sum)

    spins

/// In a complete graph a row's neighbours sum to its cluster's total less itself, so a sweep takes linear time.
let private sampleClusters (clusters: int[][]) (random: Random) (fields: float[]) (lambda: float) : float[] =
    let spins, odds =
        Array.map (spin random) fields, fields |> Array.map (fun field -> exp (-2.0 * field))

    for members in clusters do
        let size = members.Length

        let factors =
            Array.init (2 * size + 1) (fun sum -> exp (-2.0 * lambda * float (sum - size)))

        let mutable total = members |> Array.sumBy (fun i -> int spins[i])

        for _ in 1..Sweeps do
            if flip random fields spins members then
                total <- -total

            for i in members do
                let others = total - int spins[i]

                spins[i] <-
                    if random.NextDouble() * (1.0 + odds[i] * factors[others + size]) < 1.0 then
                        1.0
                    else
                        -1.0

                total <- others + int spins[i]

    spins

let private create
    (kernel: Kernel)
    (sums: float[] -> float[])
    (sample: Random -> float[] -> float -> float[])
    (data: RegressionData)
    : Model =
    if data.Weights.IsSome then
        Checks.refuse "Autologistic regression takes no weights; its response is 0 or 1 in each row."

    let family = Family.binomial Link.logit
    MeanModel.validate family.Parts data
    let design, twice = data.Design, Array.map ((*) 2.0)
    let names = Array.append design.NameList [| Glm.besides design "lambda" |]

    let doubled =
        design.Columns
        |> Array.map (fun column ->
            if isNull column.Values then
                Column(null, 2.0 * column.Constant)
            else
                Column(twice column.Values.[.. design.Rows - 1], 0.0))

    let theta =
        Glm.coefficients (Design(names, Array.append doubled [| Column(null, 0.0) |], design.Rows))

    let rec build (response: float[]) : Spec =
        let around = sums (response |> Array.map (fun y -> 2.0 * y - 1.0))

        let rows =
            data.With(
                Design(names, Array.append doubled [| Column(twice around, 0.0) |], design.Rows),
                response,
                None,
                Option.map twice data.Offset
            )

        let regression = MeanModel.create family.Parts theta rows

        let simulate (values: float[]) (random: Random) =
            let fields =
                data.Offset
                |> Option.fold
                    (fun own offset -> Vectors.Plus(own, 1.0, offset))
                    (Tall.Times(design.Columns, design.Rows, values[.. design.Width - 1]))

            build (sample random fields (Array.last values) |> Array.map (fun s -> (s + 1.0) / 2.0))

        { MeanModel.ofContribution
              family.Parts
              rows
              regression
              (Family.kernel Variance.Binary Link.logit true (MeanModel.row regression)) with
            Kernel = kernel
            IsCoupled = true
            Trials =
                Some
                    {
                        Counts = Column(null, 1.0)
                        Weights = Column(null, 1.0)
                    }
            Simulate = Some simulate
        }

    Model(build data.Response |> Spec.titled "autologistic regression")

/// All rows of a cluster are neighbours, and clusters are independent.
let clustered (clusters: 'Key seq) (data: RegressionData) : Model =
    let groups = Partition.Of clusters
    Checks.rowCount "The cluster key" data.Design.Rows groups.Labels.Length

    create
        (Kernel.Clusters groups)
        (fun spins -> Vectors.Plus(groups.Spread(groups.Sum spins), -1.0, spins))
        (sampleClusters (groups.Members()))
        data

let private connected (lists: int[][]) : int[][] =
    let labels = Array.create lists.Length -1

    for root in 0 .. lists.Length - 1 do
        let mutable pending = [ root ]

        while not pending.IsEmpty do
            let row = pending.Head

            pending <-
                if labels[row] < 0 then
                    List.ofArray lists[row] @ pending.Tail
                else
                    pending.Tail

            labels[row] <- if labels[row] < 0 then root else labels[row]

    Partition.Of(labels).Members()

/// Neighbours are the pairs of rows in an edge list, counted from zero. Only neighbours' scores covary in such a
/// field, so the graph is also the model's dependence.
let onGraph (edges: struct (int * int) seq) (data: RegressionData) : Model =
    let lists = Dependence.adjacency data.Design.Rows edges

    create
        (Kernel.Neighbours lists)
        (fun spins -> lists |> Array.map (Array.sumBy (Array.get spins)))
        (sampleGraph lists (connected lists))
        data
