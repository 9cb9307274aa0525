using System.Text.RegularExpressions;
using LHGstore.Worker.Settings;
using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.Settings;

public sealed class SettingsDocsTests
{
    private static readonly string Manual = File.ReadAllText(Repository.PathOf("docs/settings.md"));

    [Fact]
    public void The_manual_lists_every_setting_but_those_of_input() =>
        Assert.All(
            SettingsBinder.Names.Where(name => name.Split(':')[0] != "Input"), name => Assert.Contains($"`{name}", Manual));

    [Fact]
    public void The_manuals_examples_are_accepted()
    {
        using var cli = new Cli();
        var examples = Regex.Matches(Manual, "```json(.*?)```", RegexOptions.Singleline);

        Assert.NotEmpty(examples);
        Assert.All(examples, example => Assert.Contains(
            "security.protocol",
            SettingsLoader.Load(cli.Directory, cli.WriteFile("example.json", example.Groups[1].Value), cli.Environment, [])
                .Kafka.Client));
    }
}
