using System.Text.Json;
using LHGstore.Tests;
using LHGstore.Worker.Tests.Support;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace LHGstore.Worker.Tests.Http;

public sealed class PageTests
{
    private const string Markup = "<script>alert(1)</script><img src=x>";

    [Fact]
    public async Task An_analyst_sees_an_alert_arrive_explores_it_and_sees_it_retracted()
    {
        var chromium = ExternalTool.PathOf("chromium");
        using var worker = await ServingWorker.StartAsync(["Rules:Ring:Enabled=false"]);
        using var playwright = await Playwright.CreateAsync();
        await using var browser = await playwright.Chromium.LaunchAsync(new() { ExecutablePath = chromium });
        SetDefaultExpectTimeout((float)Eventually.Patience.TotalMilliseconds);
        var page = await browser.NewPageAsync();
        var home = worker.Client.BaseAddress!.ToString();
        var (faults, requests) = (new List<string>(), new List<string>());
        page.PageError += (_, error) => faults.Add(error);
        page.Dialog += (_, dialog) => faults.Add(dialog.Message);
        page.Request += (_, request) => requests.Add(request.Url);
        await page.GotoAsync(home);
        await Expect(page.Locator("#feed-note")).ToHaveTextAsync("0 results listed.");

        await worker.SendAsync(
            [Transfer(1, "A", "B"), Transfer(2, "B", Markup), Transfer(3, Markup, "A"), Transfer(4, "B", "=1+1")]);
        await Expect(page.Locator("#feed a")).ToContainTextAsync("raised");
        await page.Locator("#feed a").ClickAsync();
        await Expect(page.Locator(".node")).ToHaveCountAsync(3);
        await Expect(page.Locator("#rows tr")).ToHaveCountAsync(3);
        await Expect(page.Locator(".edge .sum").First).ToHaveTextAsync("9,500.00 EUR");
        await Expect(page.Locator("#rows")).ToContainTextAsync("<script>");

        await page.GetByLabel("Expand B").Locator("circle").ClickAsync();
        await Expect(page.Locator(".node")).ToHaveCountAsync(4);
        Assert.Contains("\"t4\",\"B\",\"'=1+1\",\"9500.00\"", await DownloadAsync(page, "Export CSV"));
        Assert.Equal(4, JsonElement.Parse(await DownloadAsync(page, "Export JSON")).GetProperty("transfers").GetArrayLength());

        // The address alone brings back the result and what was expanded.
        await page.ReloadAsync();
        await Expect(page.Locator(".node")).ToHaveCountAsync(4);

        await worker.SendAsync([new ModelCancel("t2").ToJson()]);
        await Expect(page.Locator("#status")).ToHaveTextAsync("retracted");
        await Expect(page.Locator("#feed a")).ToContainTextAsync("retracted");
        await page.GetByLabel("Status").SelectOptionAsync("standing");
        await Expect(page.Locator("#feed a")).ToBeHiddenAsync();

        await page.GetByPlaceholder("Account").FillAsync("A");
        await page.GetByLabel("Path to").FillAsync("=1+1");
        await page.GetByText("Find", new() { Exact = true }).ClickAsync();
        await Expect(page.Locator("#summary")).ToContainTextAsync("has 2 transfers");

        await page.SetViewportSizeAsync(360, 700);
        Assert.Equal(360, await page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
        Assert.Empty(faults);
        Assert.All(requests, url => Assert.StartsWith(home, url.Replace("blob:", "")));
        Assert.DoesNotContain($"{home}x", requests);
    }

    private static string Transfer(int number, string from, string to) =>
        new ModelTransfer($"t{number}", from, to, "9500.00", "EUR", RandomEvents.Start + number).ToJson();

    private static async Task<string> DownloadAsync(IPage page, string button)
    {
        var download = await page.RunAndWaitForDownloadAsync(() => page.GetByText(button).ClickAsync());
        return await File.ReadAllTextAsync(await download.PathAsync(), TestContext.Current.CancellationToken);
    }
}
