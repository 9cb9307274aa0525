using System.Diagnostics;

namespace LHGstore.Worker.Tests.Support;

internal static class ExternalTool
{
    /// <summary>The tool's full path. Skips the calling test where it is not installed.</summary>
    public static string PathOf(string name)
    {
        var path = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name))
            .FirstOrDefault(File.Exists);
        Assert.SkipWhen(path is null, $"{name} is not installed.");
        return path;
    }

    /// <summary>Runs the tool to its end, and returns its standard output.</summary>
    public static async Task<string> RunAsync(string name, params string[] arguments)
    {
        using var timeout = new CancellationTokenSource(Eventually.Patience);
        using var process = Process.Start(
            new ProcessStartInfo(PathOf(name), arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        await using var kill = timeout.Token.Register(process.Kill);
        var (output, error) =
            (process.StandardOutput.ReadToEndAsync(timeout.Token), process.StandardError.ReadToEndAsync(timeout.Token));
        await process.WaitForExitAsync(timeout.Token);
        Assert.True(process.ExitCode == 0, $"{name} exited with {process.ExitCode}: {await error}");
        return await output;
    }
}
