from django.urls import include, path

urlpatterns = [path("", include("dashboard.urls"))]

handler400 = "dashboard.views.problems.bad_request"
handler404 = "dashboard.views.problems.not_found"
handler500 = "dashboard.views.problems.server_error"
