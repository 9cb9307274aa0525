using System.CommandLine;
using System.Text.Json;
using LHGstore.Worker.Commands;
using LHGstore.Worker.Tests.Support;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Tests.Commands;

public sealed class ShellTests : IDisposable
{
    private readonly Cli _cli = new();

    public void Dispose() => _cli.Dispose();

    [Fact]
    public async Task The_executable_shows_its_help_when_given_nothing()
    {
        using var process = WorkerProcess.Start();

        Assert.Equal(0, await process.WaitForExitAsync());
        Assert.Contains("Exit codes", process.Output);
    }

    [Theory]
    [InlineData("nonsense", "nonsense")]
    [InlineData("no option \"--sett\"", "try", "--sett", "a=b")]
    [InlineData("missing.json does not exist", "try", "--config", "missing.json")]
    [InlineData("Store:Partitions", "try", "--set", "Store:Partitions=0")]
    public async Task A_mistake_exits_2_with_its_cause(string expected, params string[] arguments)
    {
        var result = await RunAsync(_ => { }, arguments);

        Assert.Equal((2, ""), (result.ExitCode, result.Output));
        Assert.Contains(expected, result.Error);
        Assert.DoesNotContain("   at ", result.Error);
    }

    [Fact]
    public async Task A_known_failure_exits_1_with_its_message_made_safe()
    {
        var result = await RunAsync(_ => throw new WorkerFailureException("bad \u001b[2J\u202e name"), "try");

        Assert.Equal((1, @"lhgstore: bad \u001b[2J\u202e name"), (result.ExitCode, result.Error.TrimEnd()));
    }

    [Fact]
    public async Task A_logged_name_cannot_forge_a_line()
    {
        var text = await RunAsync(LogName, "try");
        var json = await RunAsync(LogName, "try", "--set", "Logging:Format=json");
        var quiet = await RunAsync(LogName, "try", "--set", "Logging:Level=error");

        Assert.EndsWith(@"warn  Saw a\u000aerror forged", text.Error.TrimEnd());
        Assert.Equal("a\nerror forged", JsonElement.Parse(json.Error).GetProperty("fields").GetProperty("Account").GetString());
        Assert.Empty(quiet.Error);

        static void LogName(ILogger logger) =>
            LoggerMessage.Define<string>(LogLevel.Warning, 0, "Saw {Account}")(logger, "a\nerror forged", null);
    }

    private Task<CliResult> RunAsync(Action<ILogger> body, params string[] arguments) => _cli.RunAsync(
        context =>
        {
            var command = new Command("try") { new Argument<string[]>("FILE") };
            var settings = new SettingsOptions(command, context);
            command.SetAction(parsed =>
            {
                using var loggers = context.CreateLoggerFactory(settings.Load(parsed).Logging);
                body(loggers.CreateLogger("test"));
            });
            return [command];
        },
        arguments);
}
