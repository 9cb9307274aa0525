using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace LHGstore.Worker.Tests.Support;

/// <summary>The built executable as a child process, in a folder of its own. Disposing of it kills it.</summary>
internal sealed class WorkerProcess : IDisposable
{
    private readonly ConcurrentQueue<string> _output = new();
    private readonly ConcurrentQueue<string> _error = new();
    private readonly DirectoryInfo _directory = Directory.CreateTempSubdirectory("lhgstore-");
    private readonly Process _process;

    private WorkerProcess(Dictionary<string, string> environment, IEnumerable<string> arguments)
    {
        var start = new ProcessStartInfo(Executable, arguments)
        {
            WorkingDirectory = _directory.FullName,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var name in start.Environment.Keys.Where(IsConfiguration).ToList())
        {
            start.Environment.Remove(name);
        }

        foreach (var (name, value) in environment)
        {
            start.Environment[name] = value;
        }

        _process = Process.Start(start)!;
        _process.OutputDataReceived += (_, line) => Keep(_output, line.Data);
        _process.ErrorDataReceived += (_, line) => Keep(_error, line.Data);
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
        _process.StandardInput.Close();
    }

    /// <summary>CI names the published one, which is compiled ahead of time and starts in half the CPU time.</summary>
    public static string Executable { get; } = Environment.GetEnvironmentVariable("TEST_EXECUTABLE")
        ?? Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "lhgstore.exe" : "lhgstore");

    public string Output => string.Join('\n', _output);

    public string Error => string.Join('\n', _error);

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    public static WorkerProcess Start(params IEnumerable<string> arguments) => new([], arguments);

    public static WorkerProcess Start(Dictionary<string, string> environment, IEnumerable<string> arguments) =>
        new(environment, arguments);

    /// <summary>Waits until standard error or output matches. Fails at once where the process ends without it.</summary>
    public async Task<Match> WaitForAsync(string pattern)
    {
        await Eventually.HoldsAsync(() => Assert.True(HasExited || Find().Success, $"Never printed {pattern}:\n{Error}"));
        if (HasExited)
        {
            await WaitForExitAsync();
        }

        Assert.True(Find().Success, $"Ended without printing {pattern}:\n{Error}");
        return Find();

        Match Find() => Regex.Match($"{Error}\n{Output}", pattern);
    }

    /// <summary>The exit code, once all the output has been read.</summary>
    public async Task<int> WaitForExitAsync()
    {
        var exit = _process.WaitForExitAsync(TestContext.Current.CancellationToken);
        var first = await Task.WhenAny(exit, Task.Delay(Eventually.Patience, TestContext.Current.CancellationToken));
        Assert.True(first == exit, $"The process did not end:\n{Error}");
        return _process.ExitCode;
    }

    /// <summary>SIGINT, as Ctrl-C sends.</summary>
    public void Interrupt() => Signal(2);

    /// <summary>SIGTERM.</summary>
    public void Terminate() => Signal(15);

    /// <summary>SIGSTOP.</summary>
    public void Freeze() => Signal(OperatingSystem.IsLinux() ? 19 : 17);

    /// <summary>SIGCONT.</summary>
    public void Thaw() => Signal(OperatingSystem.IsLinux() ? 18 : 19);

    /// <summary>SIGKILL. Returns once the process is gone.</summary>
    public void Kill()
    {
        _process.Kill();
        _process.WaitForExit();
    }

    public void Dispose()
    {
        Kill();
        _process.Dispose();
        _directory.Delete(recursive: true);
    }

    private static bool IsConfiguration(string variable) =>
        variable.StartsWith("LHGSTORE_", StringComparison.OrdinalIgnoreCase)
            || variable.StartsWith("OTEL_", StringComparison.Ordinal);

    private static void Keep(ConcurrentQueue<string> lines, string? line)
    {
        if (line is not null)
        {
            lines.Enqueue(line);
        }
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int SendSignal(int processId, int signal);

    private void Signal(int signal)
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Windows has no signals.");
        Assert.False(HasExited, $"The process has already ended:\n{Error}");
        Assert.Equal(0, SendSignal(_process.Id, signal));
    }
}
