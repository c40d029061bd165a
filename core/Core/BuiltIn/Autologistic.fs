/// Autologistic regression by pseudolikelihood. With responses coded ±1, the log-odds of a row given all others is
/// 2(xᵀβ + λ Σ neighbours). The parameters are the design's columns, then `lambda`.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Autologistic

open System
open RbmFunctional
open RbmFunctional.Core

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
                let isUp = random.NextDouble() * (1.0 + odds[i] * factors[others + size]) < 1.0
                spins[i] <- if isUp then 1.0 else -1.0
                total <- others + int spins[i]

    spins

let private create
    (dependence: Dependence)
    (sums: float[] -> float[])
    (sample: Random -> float[] -> float -> float[])
    (given: RegressionData)
    : Model =
    let data = given.Data

    if data.Weights.IsSome then
        Checks.refuse "Autologistic regression takes no weights; its response is 0 or 1 in each row."

    Validation.validatePlain "Autologistic regression" (Family.binomial Link.logit).Parts data
    let rows, twice = data.Design.RowCount, Array.map ((*) 2.0)

    let columns =
        data.Design.Names
        |> Seq.mapi (fun k name -> struct (name, 2.0 * data.Design[k]))

    let doubled =
        Design.FromExpressions(rows, Seq.toArray columns).WithTerms data.Design.Terms

    let withNeighbours (around: float[]) =
        doubled.WithColumn(MeanModel.besides data.Design "lambda", twice around)

    let theta = MeanModel.coefficients "" (withNeighbours (Array.zeroCreate rows))

    let own =
        MeanModel.predictorOf theta (data.Design.WithColumn("", Array.zeroCreate rows)) data.Offset None

    let rec build (response: float[]) : Model =
        let design = withNeighbours (sums (response |> Array.map (fun y -> 2.0 * y - 1.0)))

        let model =
            MeanModel.create
                VarianceFunction.Binary
                Link.logit
                theta
                { data with
                    Design = design
                    Response = response
                    Offset = Option.map twice data.Offset
                }
            |> MeanModel.quasiLikelihood

        let simulate (values: float[]) (random: Random) =
            sample random (Model.values values own.Value model) (Array.last values)
            |> Array.map (fun spin -> (spin + 1.0) / 2.0)
            |> build

        model
        |> Capability.coupled dependence
        |> Capability.withTrials None
        |> Model.withSimulator simulate

    build data.Response |> Model.titled "autologistic regression"

/// All rows of a cluster are neighbours, and clusters are independent.
let clustered (clusters: 'Key seq) (data: RegressionData) : Model =
    let keys = Seq.toArray clusters
    Checks.rowCount "The cluster key" data.Data.Design.RowCount keys.Length
    let members = MeanModel.membersOf keys

    let others (spins: float[]) =
        let sums = Array.zeroCreate spins.Length

        for rows in members do
            let total = rows |> Array.sumBy (Array.get spins)
            rows |> Array.iter (fun row -> sums[row] <- total - spins[row])

        sums

    create (Dependence.clusters keys) others (sampleClusters members) data

let private connected (lists: int[][]) : int[][] =
    let labels = Array.create lists.Length -1

    for root in 0 .. lists.Length - 1 do
        let mutable pending = [ root ]

        while not pending.IsEmpty do
            let row = pending.Head
            pending <- pending.Tail

            if labels[row] < 0 then
                labels[row] <- root
                pending <- List.ofArray lists[row] @ pending

    MeanModel.membersOf labels

/// Neighbours are the pairs of rows in an edge list, counted from zero. Only neighbours' scores covary in such a
/// field, so the graph is also the model's dependence.
let onGraph (edges: struct (int * int) seq) (data: RegressionData) : Model =
    let rows, pairs = data.Data.Design.RowCount, Seq.toArray edges
    let lists = Dependence.adjacency rows pairs

    create
        (Dependence.neighbours rows pairs)
        (fun spins -> lists |> Array.map (Array.sumBy (Array.get spins)))
        (sampleGraph lists (connected lists))
        data
