namespace RbmFunctional.Core

open RbmFunctional

/// What the analyst chose.
[<NoEquality; NoComparison>]
type internal Settings =
    {
        Frequency: float[] option
        Kernel: Kernel
        /// Its ridges are kept apart, with their parameters found.
        Penalty: Terms
        Ridges: (float * Element[]) list
        /// The parameters whose bias is reduced; None for all.
        Subset: Element[] option
        Bounds: (Element * float * float) list
        Starts: (Element * float) list
        Index: PanelIndex option
        /// In standard errors.
        Tolerance: float option
        IterationLimit: int option
    }

module internal Settings =
    let none: Settings =
        {
            Frequency = None
            Kernel = Kernel.Independent
            Penalty = Terms.none
            Ridges = []
            Subset = None
            Bounds = []
            Starts = []
            Index = None
            Tolerance = None
            IterationLimit = None
        }

    /// Whether some penalty is a function of θ alone.
    let hasWritten (settings: Settings) : bool =
        Terms.hasWritten settings.Penalty || not settings.Ridges.IsEmpty

    /// Whether a unit's regressors hold its earlier responses.
    let hasLags (settings: Settings) : bool =
        settings.Index
        |> Option.exists (fun index -> index.Lags > 0 && index.Unit.IsSome)

    let take (choice: Choice) (settings: Settings) : Settings =
        { settings with
            Frequency = Option.map (Rows.pick choice.Rows) settings.Frequency
            Index = Option.map (PanelIndex.take choice.Rows) settings.Index
            Kernel = Smoothing.take choice.Rows choice.Draws settings.Kernel
        }

    /// The one setting among those that the parts have.
    let private agreed (what: string) (same: 'T -> 'T -> bool) (settings: 'T[]) : 'T option =
        if settings |> Array.exists (fun other -> not (same settings[0] other)) then
            Checks.refuse $"The models have different {what}; give them to the combined model instead."

        Array.tryHead settings

    /// Written penalties add. One that is made from the model's derivatives belongs to the whole, and counts once.
    let private combinePenalties (parts: Terms[]) : Terms =
        let sum = Array.reduce Terms.add parts

        let once (term: Term) =
            parts
            |> Array.map (Terms.multipleOf term)
            |> Array.filter ((<>) 0.0)
            |> agreed $"multiples of the {term.Name} penalty" (=)
            |> Option.map (fun multiple -> multiple, term)

        { sum with
            Adjustments = sum.Adjustments |> List.choose (snd >> once)
        }

    /// A part's subset confines the bias reduction of that part's parameters only.
    let private combineSubsets (parts: (Parameter[] * Settings)[]) : Element[] option =
        let confined, whole =
            parts |> Array.partition (fun (_, settings) -> settings.Subset.IsSome)

        let elementsOf (some: (Parameter[] * Settings)[]) =
            some |> Array.collect (fst >> Element.ofParameters)

        if confined.Length = 0 then
            None
        else
            Array.except (elementsOf confined) (elementsOf whole)
            |> Array.append (confined |> Array.collect (fun (_, settings) -> settings.Subset.Value))
            |> Array.distinct
            |> Some

    /// The settings of aligned parts, each given with its parameters.
    let combine (parts: (Parameter[] * Settings)[]) : Settings =
        let all = Array.map snd parts
        let gather (read: Settings -> 'T list) = all |> Seq.collect read |> Seq.toList

        {
            Frequency = all |> Array.choose _.Frequency |> agreed "frequencies" (=)
            Kernel =
                all
                |> Array.map _.Kernel
                |> Array.filter (fun kernel -> not kernel.IsIndependent)
                |> agreed "kinds of dependence" Smoothing.sameKernel
                |> Option.defaultValue Kernel.Independent
            Penalty = all |> Array.map _.Penalty |> combinePenalties
            Ridges = gather _.Ridges
            Subset = combineSubsets parts
            Bounds = gather _.Bounds
            Starts = gather _.Starts
            Index = all |> Array.tryPick _.Index
            Tolerance = all |> Array.choose _.Tolerance |> agreed "tolerances" (=)
            IterationLimit = all |> Array.choose _.IterationLimit |> agreed "iteration limits" (=)
        }

    /// The same settings for other parameters.
    let rename (other: Element -> Element) (settings: Settings) : Settings =
        let rewritten = Element.substitute (other >> Element.value)

        { settings with
            Penalty =
                { settings.Penalty with
                    Objectives = List.map rewritten settings.Penalty.Objectives
                    Vectors = List.map (Array.map rewritten) settings.Penalty.Vectors
                }
            Ridges =
                settings.Ridges
                |> List.map (fun (size, elements) -> size, Array.map other elements)
            Subset = settings.Subset |> Option.map (Array.map other)
            Bounds =
                settings.Bounds
                |> List.map (fun (element, lower, upper) -> other element, lower, upper)
            Starts = settings.Starts |> List.map (fun (element, value) -> other element, value)
        }

    /// Those settings of a whole model that a stage with these parameters needs, to find their starting values.
    let forStage (stage: Stage<'Model>) (own: Parameter[]) (settings: Settings) : Settings =
        let isOwn (element: Element) = Array.contains element.Parameter own

        { none with
            Frequency = Option.map (Rows.onStage stage) settings.Frequency
            Penalty =
                { Terms.none with
                    Objectives =
                        settings.Penalty.Objectives
                        |> List.filter (Element.parametersIn >> Array.forall (fun p -> Array.contains p own))
                }
            Ridges =
                settings.Ridges
                |> List.map (fun (size, elements) -> size, Array.filter isOwn elements)
            Bounds = settings.Bounds |> List.filter (fun (element, _, _) -> isOwn element)
            Starts = settings.Starts |> List.filter (fst >> isOwn)
            IterationLimit = settings.IterationLimit
        }
