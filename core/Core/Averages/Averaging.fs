/// Stacks averages under fitted models. That leaves the models' own estimates as they are, by whatever method they were
/// found, and each average's adjusted equation is linear in it. So the stack is evaluated, and never searched.
module internal RbmFunctional.Core.Averaging

open System
open RbmFunctional
open RbmFunctional.Engine

let unknowns (count: int) : Parameter =
    Parameter.Vector [| for k in 1..count -> $"average {k}" |]

let isReduced (fit: Fit) : bool =
    Estimator.termsOf fit.Method fit.Model.Spec |> Terms.any _.ReducesBias

/// Where a model's parameters, and then its fixed effects, lie among those of a stack that holds it.
let private placesIn (stack: Spec) (own: Spec) : int[] =
    let layout = Spec.layout stack

    Array.append
        (own.Parameters
         |> Array.collect (fun p -> Array.init p.Length ((+) (layout.OffsetOf p))))
        (own.Effects
         |> Array.collect (fun set -> Array.init set.Count ((+) (layout.OffsetOf set))))

let private hasPerfectRows (model: Compiled) : bool =
    model.Absorbed.Sets
    |> Array.exists (_.Fates >> Array.exists (Fates.signOf >> (<>) 0.0))

let private stackOf (stages: Fit[]) (averages: Average[]) (tau: Parameter) : Spec =
    let first = stages[0].Model.Spec

    let own =
        averages
        |> Array.mapi (fun k each -> Equation.Of(each.Total - each.Weight * tau[k]))
        |> Spec.ofColumns first.Observations null
        |> Option.foldBack Spec.weight first.Capabilities.Weights

    let stackUnder (outcome: Spec) =
        let unadjusted (spec: Spec) =
            { spec with
                Spec.Settings.Penalty.Adjustments = []
            }

        let specs = Array.append [| outcome |] (stages[1..] |> Array.map _.Model.Spec)
        Combinators.stack (Array.append (Array.map unadjusted specs) [| own |])

    let stack = stackUnder first

    // With the first model's outcomes, the averages' leverages are the expected ones, as its coefficients' are.
    let outcomes (given: float[] -> (Spec * float[]) seq) (theta: float[]) =
        let only (pieces: Piece[]) =
            { stack with
                Spec.Contributions.Pieces = pieces
            }

        seq {
            for { Contributions = other }, chances in given (placesIn stack first |> Array.map (Array.get theta)) do
                only (Array.take other.Pieces.Length (stackUnder { first with Contributions = other }).Pieces), chances

            only (Array.skip first.Pieces.Length stack.Pieces), Array.create stack.Observations 1.0
        }

    if stack.Equations <> Spec.size stack || Array.last stack.Parameters <> tau then
        Checks.refuse "An average may hold only the parameters of the fits that it is given."

    { stack with
        Spec.Capabilities.Outcomes =
            first.Capabilities.Outcomes
            |> Option.filter (fun _ ->
                stack.Observations = first.Observations
                && not (hasPerfectRows stages[0].Compiled))
            |> Option.map outcomes
        Spec.Capabilities.Ancillary = Capabilities.ancillaryWith tau None stack.Capabilities
    }

/// The stack's counterparts of the bounds that the stages lie on.
let private boundsOf (stack: Compiled) (stages: Estimate[]) : ActiveSet =
    let counterpart (stage: Estimate) (edge: Constraint) =
        if edge.Parameter < 0 then
            Checks.refuse
                $"Averages do not go with a fit in which {edge.Description}, since a changed row would leave the mean's range."

        let place =
            Spec.placeIn stack.Spec (Spec.elements stage.Model.Spec).[edge.Parameter]

        if Array.contains edge stage.Model.Constraints then
            stack.Constraints
            |> Array.find (fun own ->
                own.Parameter = place
                && own.Description.EndsWith(edge.Description.Split(' ') |> Array.last, StringComparison.Ordinal))
        else
            Compiled.pinning stack place edge.Description edge.Limit

    ActiveSet.ofConstraints
        [
            yield! stack.Aliases.Constraints
            for stage in stages do
                for edge in Solution.bounds stage -> counterpart stage edge
        ]

/// The point of the stack with the stages' own estimates, and zero for the averages.
let private pointOf (stack: Compiled) (stages: Estimate[]) : float[] =
    let given = Array.zeroCreate (Spec.sizeWithEffects stack.Spec)

    for stage in stages do
        let values = Solution.extended stage

        for k, place in Array.indexed (placesIn stack.Spec stage.Model.Spec) do
            given[place] <- values[k]

    Compiled.pointOf stack given

/// Says why an average has no value.
let private undefined (stack: Compiled) : 'T =
    if hasPerfectRows stack then
        Checks.refuse
            "An average is not finite: some units have an infinite fixed effect, and so an infinite mean, as a unit with no events has for its survival time. Leave those units out."
    else
        Checks.refuse "An average, or a derivative of it, is not finite at the estimate, or its weights sum to zero."

/// The stack's fit, whose last parameter holds the averages, and their plain values at the stages' estimates.
let under (stages: Fit[]) (averages: Average[]) : Fit * float[] =
    let estimates = stages |> Array.map (fun fit -> fst (fit.Regular "averages"))
    let model = Model(stackOf stages averages (unknowns averages.Length))

    let stack, count =
        Compiled.createWith true (estimates |> Seq.collect _.Model.Absorbed.Separated |> Seq.toList) model.Spec,
        averages.Length

    let stack =
        { stack with
            Problem = stack.Problem.WithFineness(estimates |> Array.map _.Model.Problem.Fineness |> Array.max)
        }

    let first, last = stack.Problem.Size - count, stack.Problem.Size - 1
    let free (each: Compiled) = each.Problem.Size - each.Aliased.Length

    // An average that moves with an absorbed coefficient is itself found aliased, which leaves the counts equal.
    if
        free stack - count <> (estimates |> Array.sumBy (_.Model >> free))
        || stack.Aliased
           |> Array.exists (fun (element, _) -> element >= stack.Names.Length - count)
    then
        Checks.refuse
            "The data cannot estimate this average: it needs a coefficient that was dropped as aliased, as for an empty cell of an interaction, or for a column that the fixed effects stand for."

    let active = boundsOf stack estimates

    let pointAt (terms: Terms) (working: float[]) =
        Adjustment.point stack terms active true working
        |> Option.defaultWith (fun () -> undefined stack)

    let moved (working: float[]) (steps: float[]) =
        Vectors.PlusLeading(working, 1.0, Array.append (Array.zeroCreate first) steps)

    // The equations are linear in the averages, so their totals at zero and at one give the roots.
    let plainAt (some: Estimate[]) =
        let zero = pointOf stack some
        let totals = (stack.Problem.Total zero)[first..last]
        let sizes = totals |> Array.map (fun total -> 1.0 + abs total)
        let others = (stack.Problem.Total(moved zero sizes))[first..last]

        if stack.Spec.HasEffects && Array.max sizes > 1e-6 * Effects.Far then
            undefined stack

        moved zero (Array.map3 (fun total size other -> total * size / (total - other)) totals sizes others)

    let solutionAt (point: Point) : Estimate =
        {
            Model = stack
            Point = point
            Active = active
            Held = active
        }

    let reducing, plain =
        Estimator.termsOf Method.Implicit stack.Spec, plainAt estimates

    let explicit (uncorrected: Estimate[]) =
        let m = pointAt reducing (plainAt uncorrected)

        let gap =
            Vectors.Minus(plain, m.Local.Theta)
            |> Array.mapi (fun k change -> if k >= first && k <= last then 0.0 else change)

        let left =
            Vectors.Minus(Vectors.Minus(m.Score[..last], m.Slope.Times gap), m.Local.Sums.Levels.Beyond gap)

        let steps =
            Array.init count (fun k -> left[first + k] / m.Slope[first + k, first + k])

        moved (Vectors.Plus(m.Local.Theta, 1.0, gap)) steps, Some(solutionAt m)

    let implicit () =
        let here = pointAt reducing plain

        let scores, sums =
            here.Score[first..last], Array.init count (fun k -> here.Slope[first + k, first + k])

        let slopes =
            if
                averages |> Array.forall _.Weight.IsData
                && (Array.last stack.Spec.Pieces).Rows = model.RowCount
                && stack.Spec.Observations = model.RowCount
            then
                let each =
                    [ stages[0].Model.Spec.Capabilities.Weights; stack.Spec.Settings.Frequency ]
                    |> List.choose id

                (averages, sums)
                ||> Array.map2 (fun average sum ->
                    sum
                    + Derived.overlap stack (List.fold (Array.map2 (*)) (average.Weight.Values model.RowCount) each))
            else
                let errors =
                    here.Known.Value.V.Value.Block.Diagonal()[first..]
                    |> Array.map (fun v -> if v > 0.0 then sqrt v else 1.0)

                let further = (pointAt reducing (moved plain errors)).Score[first..last]
                Array.map3 (fun a b step -> (a - b) / step) scores further errors

        moved plain (Array.map2 (/) scores slopes), None

    let method, (working, uncorrected) =
        if not (isReduced stages[0]) then
            Method.M, (plain, None)
        elif stages |> Array.forall _.Solution.Uncorrected.IsSome then
            Method.Explicit, explicit (stages |> Array.map _.Solution.Uncorrected.Value)
        else
            Method.Implicit, implicit ()

    let solution =
        { Solution.at 0 (solutionAt (pointAt Terms.none working)) with
            Uncorrected = uncorrected
            Narrowed = Some stack
        }

    Fit(model, method, solution, Uncertainty.defaults), plain[first..last]
