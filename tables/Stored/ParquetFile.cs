using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using System.Text;

namespace RbmFunctional.Tables;

/// <summary>Parquet files. Arrow's reader is native code, which is loaded only when such a file is read.</summary>
internal static class ParquetFile
{
    private const string Format = "Parquet";

    private static readonly Lazy<bool> Search = new(SearchBesideTheAssembly);

    /// <summary>A page's header or the footer follows the mark, so that text whose first column is called PAR1 is not taken for Parquet.</summary>
    public static bool Recognises(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("PAR1\x15"u8) || (bytes.StartsWith("PAR1"u8) && bytes.EndsWith("\0PAR1"u8));

    public static InputException Damaged(string cause, Exception? inner = null) =>
        ByteCursor.Damaged(Format, cause, inner);

    public static StoredColumn[] Read(ReadOnlyMemory<byte> bytes, Encoding? given)
    {
        if (!bytes.Span.EndsWith("PAR1"u8))
        {
            throw Damaged("its footer is missing");
        }

        try
        {
            _ = Search.Value;
            return ParquetReader.Read(bytes, given);
        }
        catch (Exception error) when (IsFailureToLoad(error))
        {
            throw new InputException(
                $"Parquet cannot be read here, because its library, ParquetSharp, did not load on {RuntimeInformation.RuntimeIdentifier}. "
                    + "It runs on Windows, macOS and Linux with glibc, on x64 and Arm64. Export the file as CSV; every other format can be read.",
                error
            );
        }
        catch (Exception error) when (error is not InputException)
        {
            // The library reports damage by several kinds of exception.
            throw error is OutOfMemoryException
                ? new InputException("The Parquet file is damaged, or does not fit in memory.", error)
                : Damaged($"its footer cannot be decoded ({Cause(error)})", error);
        }
    }

    /// <summary>The library's own words, without the name of the C++ exception around them.</summary>
    public static string Cause(Exception error) =>
        Suggestion.Quote(error.Message.Split("(message: '")[^1].TrimEnd('\'', ')', '\n'));

    private static bool IsFailureToLoad(Exception error) =>
        error
            is DllNotFoundException
                or EntryPointNotFoundException
                or BadImageFormatException
                or FileNotFoundException
                or FileLoadException
                or MissingMemberException
        || (error is TypeInitializationException { InnerException: { } inner } && IsFailureToLoad(inner));

    /// <summary>
    /// A script or a notebook that references the assemblies does not tell .NET where native libraries lie. If its own search fails,
    /// the folder that NuGet lays out beside the assembly is tried.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool SearchBesideTheAssembly()
    {
        System.Reflection.Assembly wrapper = typeof(ParquetSharp.ParquetFileReader).Assembly;
        (string system, string extension) =
            OperatingSystem.IsWindows() ? ("win", ".dll")
            : OperatingSystem.IsMacOS() ? ("osx", ".dylib")
            : ("linux", ".so");
        string platform = $"{system}-{RuntimeInformation.ProcessArchitecture}".ToLowerInvariant();
        string folder = Path.Join(Path.GetDirectoryName(wrapper.Location), "runtimes", platform, "native");
        AssemblyLoadContext
            .GetLoadContext(wrapper)
            ?.ResolvingUnmanagedDll += (asking, name) =>
                asking == wrapper && NativeLibrary.TryLoad(Path.Join(folder, name + extension), out nint handle)
                    ? handle
                    : 0;
        return true;
    }
}
