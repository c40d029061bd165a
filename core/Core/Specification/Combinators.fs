/// Ways to make one model from others.
module internal RbmFunctional.Core.Combinators

open System
open RbmFunctional
open RbmFunctional.Engine

let private totalsOf (piece: Piece) : Partition option =
    let listing = Listing()
    listing.AddAll(ReadOnlySpan(piece.Roots())) |> ignore

    listing.Entries.ToArray()
    |> Array.tryFind (fun entry -> entry.Node.Op = Op.Total)
    |> Option.map (fun entry -> entry.Node.Data :?> Partition)

/// A model over columns; `rows` is needed only if there are none.
let ofColumns (rows: int) (objective: Expr) (equations: Equation[]) : Spec =
    let shape = Piece(0, null, objective, equations)

    let count =
        shape.Roots()
        |> Array.fold (fun sofar root -> Expr.CommonRows(sofar, root.Rows)) rows

    if count = Expr.AnyRows then
        Checks.refuse "The contribution holds no column of data, so the model has no rows."

    let piece = Piece(count, null, objective, equations)
    let groups = totalsOf piece

    if groups.IsSome && not (isNull objective) then
        Checks.refuse "An objective holds a group total of parameters; such totals can be used only in equations."

    { Spec.ofPieces count [| piece |] with
        IsCoupled = groups.IsSome
        Kernel =
            groups
            |> Option.fold (fun _ shared -> Kernel.Clusters shared) Kernel.Independent
    }

let objective (contribution: Expr) : Spec =
    ofColumns Expr.AnyRows contribution [||]

let equations (contributions: Equation[]) : Spec =
    ofColumns Expr.AnyRows null contributions

/// The rows for which `counts` is zero are left out, and the others count that many times more.
let repeat (counts: float[]) (spec: Spec) : Spec =
    { spec with
        Frequency = Some(spec.Frequency |> Option.fold (Array.map2 (*)) counts)
        Simulate = None
        Series = None
    }

let frequency (what: string) (counts: float[]) (spec: Spec) : Spec =
    Checks.rowCount what spec.Observations counts.Length
    Checks.frequencies what spec.Source.Describe counts

    if spec.IsCoupled then
        Checks.refuse "This model's rows depend on each other, so repeat the rows of the data before building it."

    repeat counts spec

let withoutZeros (weights: float[]) (spec: Spec) : Spec =
    if Array.contains 0.0 weights then
        repeat (weights |> Array.map (fun w -> if w > 0.0 then 1.0 else 0.0)) spec
    else
        spec

let rec weight (what: string) (weights: float[]) (spec: Spec) : Spec =
    Checks.rowCount what spec.Observations weights.Length
    Checks.weights what spec.Source.Describe weights

    if spec.IsCoupled && Array.contains 0.0 weights then
        Checks.refuse "This model's rows depend on each other, so remove the rows of weight zero before building it."

    { spec with
        Pieces = spec.Pieces |> Array.map (fun piece -> piece.Times weights)
        Start =
            match spec.Start with
            | Start.Pilot(pilot, complete) -> Start.Pilot(weight what weights pilot, complete)
            | other -> other
        Trials =
            spec.Trials
            |> Option.map (fun trials -> Column(weights |> Array.mapi (fun i w -> w * trials[i]), 0.0))
        Expected = None
        Simulate = None
        Series = None
    }
    |> withoutZeros weights

let private sameKernel (a: Kernel) (b: Kernel) : bool =
    match a, b with
    | Kernel.Clusters x, Kernel.Clusters y -> x.Labels = y.Labels
    | Kernel.TwoWay(x, u), Kernel.TwoWay(y, v) -> x.Labels = y.Labels && u.Labels = v.Labels
    | Kernel.Windows x, Kernel.Windows y
    | Kernel.Overlapping x, Kernel.Overlapping y -> x = y
    | Kernel.Neighbours x, Kernel.Neighbours y -> x = y
    | _ -> false

/// The one setting among those that the parts have.
let private agreed (what: string) (same: 'T -> 'T -> bool) (settings: 'T[]) : 'T option =
    if settings |> Array.exists (fun other -> not (same settings[0] other)) then
        Checks.refuse $"The models have different {what}; give them to the combined model instead."

    Array.tryHead settings

let private combine (parts: Spec[]) (pieces: Piece[]) : Spec =
    if parts.Length = 0 then
        Checks.refuse "There are no models to combine."

    for part in parts do
        Checks.rowCount "A part" parts[0].Observations part.Observations

        if
            part.Source.DroppedRows > 0
            && Array.exists
                (fun i -> part.Source.Describe i <> parts[0].Source.Describe i)
                [| 0 .. part.Observations - 1 |]
        then
            Checks.refuse "The models dropped different rows for missing values; remove those rows from the data first."

    let kernels =
        parts
        |> Array.map (fun part -> part.Kernel)
        |> Array.filter (fun kernel -> not kernel.IsIndependent)

    { Spec.ofPieces parts[0].Observations pieces with
        Frequency = parts |> Array.choose (fun part -> part.Frequency) |> agreed "frequencies" (=)
        Kernel =
            kernels
            |> agreed "kinds of dependence" sameKernel
            |> Option.defaultValue Kernel.Independent
        Penalty = parts |> Array.map (fun part -> part.Penalty) |> Array.reduce (+)
        Subset =
            parts
            |> Array.choose (fun part -> part.Subset)
            |> agreed "subsets for bias reduction" (=)
        Bounds = parts |> Seq.collect (fun part -> part.Bounds) |> Seq.toList
        Starts = parts |> Seq.collect (fun part -> part.Starts) |> Seq.toList
        IsCoupled = parts |> Array.exists (fun part -> part.IsCoupled)
        Source = { parts[0].Source with Title = "" }
    }

let private reshape (first: int) (gradient: Parameter[]) (piece: Piece) : Piece =
    Piece(piece.Rows, piece.Observations, piece.Objective, piece.Equations, FirstEquation = first, Gradient = gradient)

let add (parts: Spec[]) : Spec =
    let pieces = parts |> Array.collect (fun part -> part.Pieces)

    let sum =
        combine
            parts
            (pieces
             |> Array.map (fun piece -> reshape piece.FirstEquation piece.Gradient piece))

    if parts |> Array.forall (fun part -> part.IsObjective) then
        sum
    elif
        parts
        |> Array.forall (fun part -> not part.IsObjective && part.Equations = parts[0].Equations)
    then
        { sum with
            IsObjective = false
            Equations = parts[0].Equations
        }
    else
        Checks.refuse "Models add only if all are objectives, or all have the same number of equations."

/// An objective supplies the equations of those of its parameters that no earlier part uses.
let stack (parts: Spec[]) : Spec =
    let pieces = ResizeArray<Piece>()
    let mutable equations = 0

    for place in 0 .. parts.Length - 1 do
        let part = parts[place]
        let earlier = parts[.. place - 1] |> Array.collect (fun other -> other.Parameters)
        let own = Array.except earlier part.Parameters

        if parts.Length > 1 && Terms.hasAdjustment part.Penalty.Terms then
            Checks.refuse "A part has a bias-reducing or Jeffreys penalty; penalise the stacked model instead."

        for piece in part.Pieces do
            pieces.Add(
                reshape (equations + piece.FirstEquation) (if part.IsObjective then own else piece.Gradient) piece
            )

        equations <-
            equations
            + (if part.IsObjective then
                   own |> Array.sumBy (fun p -> p.Length)
               else
                   part.Equations)

    let stacked =
        { combine parts (pieces.ToArray()) with
            IsObjective = false
            Equations = equations
        }

    let first = parts[0]

    // The first stage of an estimator in stages can be solved alone, which also finds any separation in it.
    if first.Equations = Spec.size first && (parts.Length > 1 || first.IsObjective) then
        let complete (_: Spec) (theta: float[]) =
            let known = Layout first.Parameters

            stacked.Parameters
            |> Array.collect (fun p ->
                if Array.contains p first.Parameters then
                    Array.sub theta (known.OffsetOf p) p.Length
                else
                    p.Start)
            |> Some

        { stacked with
            Start = Start.Pilot(first, complete)
        }
    else
        { stacked with
            Start = if parts.Length = 1 then first.Start else Start.Declared
        }

/// A model on simulated data takes its parent's settings, if it was built from the same parameters.
let inheriting (parent: Spec) (child: Spec) : Spec =
    if child.Parameters <> parent.Parameters then
        child
    else
        { child with
            Kernel =
                if child.Observations = parent.Observations then
                    parent.Kernel
                else
                    child.Kernel
            Source =
                { child.Source with
                    Title = parent.Source.Title
                }
            Penalty = parent.Penalty
            Subset = parent.Subset
            Bounds = parent.Bounds
            Starts = parent.Starts
        }
