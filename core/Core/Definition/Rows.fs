namespace RbmFunctional.Core

open System
open RbmFunctional.Engine

/// A choice of a model's rows, in order.
[<NoEquality; NoComparison>]
type internal Choice =
    {
        Rows: int[]
        /// Rows from different draws of one cluster become different clusters.
        Draws: int[] option
        Taken: Taken
    }

/// A model on some of the rows of a larger one.
[<NoEquality; NoComparison>]
type internal Stage<'Model> =
    {
        Model: 'Model
        /// Its row for each row of the larger model, or −1; None if they have the same rows.
        Rows: int[] option
    }

    member this.Map(change: 'Model -> 'Model) : Stage<'Model> = { this with Model = change this.Model }

module internal Rows =
    let choose (rows: int[]) (draws: int[] option) : Choice =
        {
            Rows = rows
            Draws = draws
            Taken = Taken(rows, Option.toObj draws)
        }

    let pick (rows: int[]) (values: float[]) : float[] = Column(values, 0.0).Take(rows).Values

    /// Numbers the rows that are kept from zero, and gives the others −1.
    let numbered (isKept: bool[]) : int[] =
        let numbers = Array.create isKept.Length -1
        Indices.Where isKept |> Array.iteri (fun number row -> numbers[row] <- number)
        numbers

    let where (holds: int -> bool) (count: int) : int[] = Indices.Where(Array.init count holds)

    /// The values of the rows that a stage has, in its order.
    let onStage (stage: Stage<'Model>) (values: 'T[]) : 'T[] =
        match stage.Rows with
        | Some rows -> where (fun i -> rows[i] >= 0) rows.Length |> Array.map (Array.get values)
        | None -> values

    /// A stage on the chosen rows of the larger model; None if it has none of them.
    let takeStage (take: Choice -> 'Model -> 'Model) (choice: Choice) (stage: Stage<'Model>) : Stage<'Model> option =
        match stage.Rows with
        | None -> Some(stage.Map(take choice))
        | Some own ->
            let taken =
                { stage with
                    Rows = Some(numbered (choice.Rows |> Array.map (fun row -> own[row] >= 0)))
                }

            match onStage taken choice.Rows |> Array.map (Array.get own) with
            | [||] -> None
            | rows -> Some(taken.Map(take (choose rows (Option.map (onStage taken) choice.Draws))))

    [<Literal>]
    let private MostCopies = 50_000_000.0

    /// Each row's index, as many times as its frequency.
    let copied (counts: float[]) : int[] =
        if Array.sum counts > MostCopies then
            Checks.refuse $"This needs a copy of each row, and the frequencies sum to more than {int MostCopies}."

        counts |> Array.mapi (fun i count -> Array.create (int count) i) |> Array.concat
